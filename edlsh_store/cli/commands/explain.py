import sys

import click

from edlsh_store import Index
from edlsh_store.cli.flags import common, matching, values
from edlsh_store.cli.flags.bundles import Keywords, bundle
from edlsh_store.cli.wording import counted
from edlsh_store.cli.writing.output import Output
from edlsh_store.cli.writing.schema import result_columns
from edlsh_store.cli.writing.terminal import note

_COLUMNS = result_columns("segment", "kind", "probes", "candidates", "verified", "recall")


@click.command(short_help="Show how a search is answered.")
@common.index
@click.argument("query", type=values.text)
@bundle("keywords", *matching.WITHIN, into=matching.bounded)
@common.output
def explain(location: str, query: str, keywords: Keywords, output: Output) -> None:
    """Show the rung that each segment of INDEX uses for QUERY, its work and guaranteed recall."""
    with Index.open(location, readonly=True) as index:
        explanation = index.explain(query, **matching.for_index(keywords, index.settings))
    rows = ([getattr(step, column.name) for column in _COLUMNS] for step in explanation.steps)
    output.write(_COLUMNS, rows)
    if sys.stdout.isatty():
        note(counted(len(explanation.matches), "match", "matches"))
