from dataclasses import asdict

import click

from edlsh_store import Index, Rung, SegmentStats, Stats
from edlsh_store.cli.flags import common
from edlsh_store.cli.wording import byte_size, counted
from edlsh_store.cli.writing.escapes import json_line
from edlsh_store.cli.writing.terminal import say

_PAPER_SETTINGS = ("c", "expected_size", "max_plan_bytes")


@click.command(short_help="Show an index's size, settings and rungs.")
@common.index
@click.option(
    "--format",
    "output_format",
    type=click.Choice(("table", "jsonl"), case_sensitive=False),
    default="table",
    help="Default: table. jsonl is one object, with the fields of Index.stats().",
)
def info(location: str, output_format: str) -> None:
    """Show the size and settings of INDEX, and the rungs that each of its segments has."""
    with Index.open(location, readonly=True) as index:
        stats = index.stats()
    if output_format == "jsonl":
        say(json_line(asdict(stats)))
        return
    facts = _facts(stats)
    width = max(len(name) for name, _ in facts)
    for name, value in facts:
        say(f"{name:<{width}}  {value}")


def _facts(stats: Stats) -> list[tuple[str, object]]:
    facts: list[tuple[str, object]] = [
        ("strings", f"{stats.strings:,}"),
        ("deleted", f"{stats.deleted:,}"),
        ("size", byte_size(stats.bytes)),
        ("commits", f"{stats.generation:,}"),
        ("format version", stats.format_version),
        ("kernel", stats.kernel),
    ]
    for name, value in asdict(stats.settings).items():
        if stats.settings.method == "paper" or name not in _PAPER_SETTINGS:
            facts.append((name.replace("_", " "), _spelt(value)))
    for number, segment in enumerate(stats.segments):
        size = f"{counted(segment.strings, 'string')}, {byte_size(segment.bytes)}"
        facts.append((f"segment {number}", size))
        facts += [("", line) for line in _ladder(segment)]
    return facts


def _spelt(setting: object) -> object:
    if isinstance(setting, tuple):
        return ", ".join(setting) or "none"
    return str(setting).lower() if setting is None or isinstance(setting, bool) else setting


def _ladder(segment: SegmentStats) -> list[str]:
    kinds = {rung.kind: rung for rung in segment.rungs}
    lines = [_by_radius(rung) for rung in segment.rungs if rung.kind not in ("grams", "prefixes")]
    beyond = f"grams{_lengths(kinds['grams'])}" if "grams" in kinds else "scan"
    lines.append(f"{'larger radii' if lines else 'every radius'}: {beyond}")
    return [*lines, "completions: prefixes"] if "prefixes" in kinds else lines


def _by_radius(rung: Rung) -> str:
    chances = "" if rung.p is None else f", p {rung.p:.3f}, recall {rung.recall:.4f}"
    tables = counted(rung.tables, "table")
    return f"radius {rung.radius}: {rung.kind}, {tables}{chances}{_lengths(rung)}"


def _lengths(rung: Rung) -> str:
    return f", from length {rung.min_length}" if rung.min_length else ""
