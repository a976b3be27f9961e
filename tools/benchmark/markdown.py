"""Results as Markdown tables, which also read well on a terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence

from tools.benchmark.peers import PEERS
from tools.benchmark.results import Part, Results, Row

_TITLES = {
    "queries": "Single queries",
    "nearest": "Nearest neighbour of a random string",
    "batches": "Batches",
    "join": "Self-join of the ASCII strings, r=2",
    "accuracy": "Accuracy against RapidFuzz",
    "builds": "Builds",
    "footprint": "Opening and memory",
    "kernels": "Kernels, method lsh, r=2",
    "workers": "Workers",
    "backends": "Backends, r=2",
    "commits": "Durable writes",
    "incremental": "Many small commits against one build, r=2",
    "command": "The command",
    "growth": "Growth, max_radius=2, r=2",
    "sharding": "Sharded build on Dask, max_radius=2",
    "left out": "Left out",
}

_COSTS = {
    "queries": ("mean µs", "median µs", "99th percentile µs"),
    "nearest": ("mean µs",),
    "batches": ("µs a query",),
    "join": ("seconds with the build",),
    "builds": ("build seconds", "bytes a string"),
}
"""The columns, by table, in which the default method is held against peers. Lower is better."""


def page(results: Results) -> str:
    """Return all results, under second-level headings."""
    sizes = {part.corpus: part.strings for part in results.parts}
    commands = "\n".join(results.commands)
    machine = ", ".join(f"{name} {value}" for name, value in results.machine.items())
    failures = [
        {"section": part.section, "corpus": part.corpus, "error": part.error}
        for part in results.parts
        if part.error
    ]
    targets = [
        {"corpus": part.corpus, **row} for part in results.parts for row in _target_rows(part)
    ]
    tables: dict[str, list[Row]] = {
        "Corpora": [{"corpus": corpus, "strings": count} for corpus, count in sizes.items()],
        "Sections that failed": failures,
        "Targets": targets,
        "Where a peer wins": list(peer_wins(results)),
        **{title: results.rows(name) for name, title in _TITLES.items()},
    }
    blocks = ["## The run", f"```sh\n{commands}\n```", f"{machine}.", summary(results.parts)]
    for title, rows in tables.items():
        if rows:
            blocks += [f"## {title}", table(rows)]
    return "\n\n".join(blocks) + "\n"


def progress(part: Part) -> str:
    """Return one part, to print as soon as it ends."""
    blocks = [f"## {part.section} on {part.corpus} ({part.seconds:.0f} s)"]
    blocks += [table(rows) for rows in (*part.tables.values(), _target_rows(part)) if rows]
    if part.error:
        blocks.append(f"FAILED: {part.error}")
    return "\n\n".join(blocks) + "\n"


def summary(parts: Sequence[Part]) -> str:
    verdicts = Counter(target.verdict for part in parts for target in part.targets)
    failed = sum(part.error is not None for part in parts)
    minutes = sum(part.seconds for part in parts) / 60
    return (
        f"Targets: {verdicts['met']} met, {verdicts['MISSED']} missed, "
        f"{verdicts['not measured']} not measured. Sections that failed: {failed}. "
        f"Time: {minutes:.1f} minutes."
    )


def peer_wins(results: Results) -> Iterator[Row]:
    """Yield each figure in which the best peer beats the default method."""
    for name, columns in _COSTS.items():
        rows = results.rows(name)
        for ours in rows:
            # Rows that name a radius also count when the index was built for a larger one.
            method = ours["contender"].split(",")[0] if "radius" in ours else ours["contender"]
            if method != "auto":
                continue
            task = ours["corpus"], ours.get("radius")
            peers = [
                row
                for row in rows
                if row["contender"] in PEERS and (row["corpus"], row.get("radius")) == task
            ]
            title = _TITLES[name] + (f", r={ours['radius']}" if "radius" in ours else "")
            for column in columns:
                costs = [
                    (row[column], row["contender"]) for row in peers if row[column] is not None
                ]
                if costs and ours[column] is not None and min(costs)[0] < ours[column]:
                    theirs, peer = min(costs)
                    yield {
                        "corpus": ours["corpus"],
                        "figure": f"{title}: {column}",
                        "peer": peer,
                        "theirs": theirs,
                        "ours": ours[column],
                    }


def table(rows: Sequence[Row]) -> str:
    """Return a padded table, with numbers to the right."""
    columns = []
    for heading in dict.fromkeys(heading for row in rows for heading in row):
        values = [row.get(heading) for row in rows]
        cells = [heading, *map(cell, values)]
        width = max(3, *map(len, cells))
        if any(isinstance(value, str) for value in values):
            padded, rule = [text.ljust(width) for text in cells], "-" * width
        else:
            padded, rule = [text.rjust(width) for text in cells], "-" * (width - 1) + ":"
        columns.append([padded[0], rule, *padded[1:]])
    return "\n".join(f"| {' | '.join(line)} |" for line in zip(*columns, strict=True))


def cell(value: object) -> str:
    """Show about three significant digits, and more of a recall."""
    if value is None:
        return ""
    if isinstance(value, float) and 0.98 < value < 1:
        # Rounded down, so that a recall with a miss in it never reads as 1.
        return f"{int(value * 1e5) / 1e5:g}"
    if isinstance(value, int | float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return " ".join(str(value).split()).replace("|", r"\|")


def _target_rows(part: Part) -> list[Row]:
    return [
        {
            "figure": target.figure,
            "measured": target.value,
            "target": f"{target.relation} {target.bound:,g}",
            "verdict": target.verdict,
        }
        for target in part.targets
    ]
