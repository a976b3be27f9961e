"""The arguments and flags that several commands share, so that they mean the same in each."""

from collections.abc import Callable

import click

from edlsh_store.cli.flags.values import PROBABILITY, Callback
from edlsh_store.cli.writing import rows


def format_option(help: str) -> Callable[[Callback], Callback]:
    choices = click.Choice(rows.FORMATS, case_sensitive=False)
    return click.option("--format", "output_format", type=choices, help=help)


index = click.argument("location", metavar="INDEX")
radius = click.option(
    "-r", "--radius", type=click.IntRange(0), required=True, metavar="N", help="The most edits."
)
recall = click.option(
    "--recall",
    type=PROBABILITY,
    metavar="P",
    help="The chance of finding each match; 1 is exact. Default: the index's.",
)
workers = click.option(
    "--workers",
    type=click.IntRange(1),
    default=1,
    metavar="N",
    help="Work on this many cores. Default: 1.",
)
output_format = format_option("Default: table on a terminal, else tsv.")
query_file = click.option(
    "--queries",
    "query_file",
    metavar="FILE",
    help="Take queries from a file, read as `edlsh add` reads it; - is standard input.",
)
