"""Results as Markdown tables, which also read well on a terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence

from tools.benchmark.peers import PEERS
from tools.benchmark.results import NOT_INSTALLED, Part, Results, Row

_TITLES = {
    "queries": "Single queries",
    "nearest": "Nearest neighbour of a random string",
    "calls": "Other calls",
    "quality": "Quality",
    "batches": "Batches",
    "sizes": "Sizes for long texts",
    "copies": "Clusters of many copies, r=1",
    "umis": "Directional clusters of UMIs, from the raw reads",
    "febrl": "Linking people by name and address",
    "linking": "Linking misspelt names to places",
    "link quality": "F1 of links and clusters, at each default threshold",
    "link growth": "Linking by words at two sizes",
    "join": "Self-join of the ASCII strings, r=2",
    "accuracy": "Accuracy against brute force",
    "builds": "Builds",
    "footprint": "Opening and memory",
    "kernels": "Kernels, method lsh, r=2",
    "workers": "Workers",
    "backends": "Backends, r=2",
    "commits": "Durable writes",
    "incremental": "Many small commits against one build, r=2",
    "command": "The command",
    "growth": "Growth, max_radius=2, r=2",
    "huge": "Random strings, max_radius=2, r=2",
    "cold": "With the page cache dropped, r=2",
    "merges": "Merges, adding in batches of 100",
    "baseline": "Beside the baseline",
    "sharding": "Sharded build on Dask, max_radius=2",
    "scaling": "Awkward inputs at two sizes",
    "extraction": "Extraction",
    "left out": "Left out",
}

_COSTS = {
    "queries": ("median µs", "99th percentile µs"),
    "builds": ("build seconds", "bytes a string"),
}
"""The columns, by table, in which peers may win besides the jobs. Lower is better."""


def page(results: Results) -> str:
    """Return all results, under second-level headings."""
    failures = [
        {"section": part.section, "corpus": part.corpus, "error": part.error}
        for part in results.parts
        if part.error
    ]
    targets = [
        {"corpus": part.corpus, **row} for part in results.parts for row in _target_rows(part)
    ]
    tables: dict[str, list[Row]] = {
        "Corpora": _corpora(results),
        "Sections that failed": failures,
        "Targets": targets,
        "Jobs": _jobs(results),
        "Where a peer wins": list(peer_wins(results)),
        **{title: results.rows(name) for name, title in _TITLES.items()},
    }
    commands = "\n".join(results.commands)
    run = ["## The run", f"```sh\n{commands}\n```", _machine(results), summary(results.parts)]
    return _document(run, tables)


def brief(results: Results) -> str:
    """Return what a reader who is choosing a library needs, with no targets or verdicts."""
    builds = [
        {key: row[key] for key in ("corpus", "contender", "build seconds", "bytes a string")}
        for row in _latest(results, "builds")
        if row["contender"] in ("auto", "tantivy")
    ]
    tables = {
        "Jobs": _jobs(results),
        "Where a peer wins": list(peer_wins(results)),
        "Builds": builds,
        "Corpora": _corpora(results),
    }
    return _document([_machine(results)], tables)


def _latest(results: Results, table: str) -> list[Row]:
    """Keep one row a contender and task: runs of different sections repeat their shared builds."""
    rows = {
        (row["corpus"], row["contender"], row.get("radius")): row for row in results.rows(table)
    }
    return sorted(rows.values(), key=lambda row: row["corpus"])


def _machine(results: Results) -> str:
    return ", ".join(f"{name} {value}" for name, value in results.machine.items()) + "."


def _corpora(results: Results) -> list[Row]:
    sizes = {part.corpus: part.strings for part in results.parts if part.strings}
    return [{"corpus": corpus, "strings": count} for corpus, count in sizes.items()]


def _jobs(results: Results) -> list[Row]:
    rows = [
        {
            "job": row["job"],
            "corpus": row["corpus"],
            "edlsh-store": _duration(row["ours"]),
            "best peer": row["peer"],
            "its time": _duration(row["theirs"]),
            "times faster": row["theirs"] / row["ours"],
            "quality, ours and the peer's": row["quality"]
            and "{}: {} and {}".format(*map(cell, row["quality"])),
        }
        for row in results.rows("jobs")
    ]
    order = list(dict.fromkeys(row["job"] for row in rows))
    return sorted(rows, key=lambda row: order.index(row["job"]))


def _duration(seconds: float) -> str:
    if seconds < 1e-3:
        return f"{cell(1e6 * seconds)} µs"
    return f"{cell(1e3 * seconds)} ms" if seconds < 1 else f"{cell(seconds)} s"


def _document(opening: list[str], tables: dict[str, list[Row]]) -> str:
    blocks = list(opening)
    for title, rows in tables.items():
        if rows:
            blocks += [f"## {title}", table(rows)]
    return "\n\n".join(blocks) + "\n"


def progress(part: Part) -> str:
    """Return one part, to print as soon as it ends."""
    blocks = [f"## {part.section} on {part.corpus} ({part.seconds:.0f} s)"]
    tables = {**part.tables, "jobs": _jobs(Results({}, [], [part])), "targets": _target_rows(part)}
    blocks += [table(rows) for rows in tables.values() if rows]
    if part.error:
        blocks.append(f"FAILED: {part.error}")
    return "\n\n".join(blocks) + "\n"


def summary(parts: Sequence[Part]) -> str:
    verdicts = Counter(target.verdict for part in parts for target in part.targets)
    failed = sum(part.error is not None for part in parts)
    minutes = sum(part.seconds for part in parts) / 60
    # Without its best peer a job is set beside a weaker one, which would flatter it.
    left_out = Results({}, [], list(parts)).rows("left out")
    missing = {row["contender"] for row in left_out if row["reason"].startswith(NOT_INSTALLED)}
    return (
        f"Targets: {verdicts['met']} met, {verdicts['MISSED']} missed, "
        f"{verdicts['not measured']} not measured. Sections that failed: {failed}. "
        f"Peers that are not installed: {', '.join(sorted(missing)) or 'none'}. "
        f"Time: {minutes:.1f} minutes."
    )


def peer_wins(results: Results) -> Iterator[Row]:
    """Yield each figure in which the best peer beats the default method."""
    for row in results.rows("jobs"):
        win = {"corpus": row["corpus"], "figure": f"{row['job']}: ms", "peer": row["peer"]}
        if row["theirs"] < row["ours"]:
            yield {**win, "theirs": 1e3 * row["theirs"], "ours": 1e3 * row["ours"]}
        if row["quality"]:
            measure, ours, theirs = row["quality"]
            if theirs > ours:
                yield {**win, "figure": f"{row['job']}: {measure}", "theirs": theirs, "ours": ours}
    yield from _cheaper_peers(results)


def _cheaper_peers(results: Results) -> Iterator[Row]:
    for name, columns in _COSTS.items():
        rows = _latest(results, name)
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
    """Return a padded table, with numbers to the right and no empty column."""
    columns = []
    for heading in dict.fromkeys(heading for row in rows for heading in row):
        values = [row.get(heading) for row in rows]
        if all(value is None for value in values):
            continue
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
