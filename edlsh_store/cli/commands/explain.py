import sys

import click

from edlsh_store import Index
from edlsh_store.cli.flags import common, values
from edlsh_store.cli.wording import counted
from edlsh_store.cli.writing.rows import write_rows
from edlsh_store.cli.writing.terminal import note

_COLUMNS = ("segment", "kind", "probes", "candidates", "verified", "recall")


@click.command(short_help="Show how a search is answered.")
@common.index
@click.argument("query", type=values.text)
@common.radius
@common.recall
@common.output_format
def explain(
    location: str, query: str, radius: int, recall: float | None, output_format: str | None
) -> None:
    """Show the rung that each segment of INDEX uses for QUERY, its work and guaranteed recall."""
    with Index.open(location, readonly=True) as index:
        explanation = index.explain(query, radius, recall=recall)
    rows = ([getattr(step, column) for column in _COLUMNS] for step in explanation.steps)
    write_rows(_COLUMNS, rows, output_format)
    if sys.stdout.isatty():
        note(counted(len(explanation.matches), "match", "matches"))
