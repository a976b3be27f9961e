from dataclasses import replace

import click

from edlsh_store import Index
from edlsh_store.cli.flags import common, inputs, matching, values
from edlsh_store.cli.flags.bundles import Keywords, bundle, flag, switch
from edlsh_store.cli.flags.reading import reading
from edlsh_store.cli.jobs.mentions import print_mentions
from edlsh_store.cli.jobs.queries import Queries
from edlsh_store.cli.reading.model import ReadOptions
from edlsh_store.cli.writing.output import Output


def _lengths(
    context: click.Context, param: click.Parameter, given: str | None
) -> tuple[int, ...] | None:
    if given is None or given.strip().lower() in ("", "none"):
        return None if given is None else ()
    try:
        return tuple(int(values.SIZE(length.strip())) for length in given.split(","))
    except click.BadParameter:
        raise click.BadParameter("give lengths from 1, as in 8,16, or none for no edits") from None


@click.command(short_help="Find the stored strings that documents mention.")
@common.index
@inputs.files
@bundle(
    "keywords",
    flag(
        "--edits-from",
        callback=_lengths,
        metavar="N,...",
        help="A string may have one edit for each of these lengths that it reaches, "
        "or none. Default: 8,16.",
    ),
    switch("--overlaps", "Also keep the mentions that overlap a better one."),
    matching.METRIC,
    matching.WHERE,
    matching.WORKERS,
)
@common.context
@click.option("--carry", is_flag=True, help="Also write the other columns of each text's row.")
@common.output
@reading
def extract(
    location: str,
    paths: tuple[str, ...],
    keywords: Keywords,
    context: int,
    carry: bool,
    output: Output,
    read_options: ReadOptions,
) -> None:
    """Find the strings of INDEX that each FILE mentions, as whole words and despite typos.

    Each line of a FILE is a text, or each cell of a table's --column; - is standard input. With
    --input-format document the whole file is one, so that a mention may span lines. A mention runs
    from start, counted from 0, to just before end in its text.
    """
    options = replace(read_options, keep_spaces=True)
    files = [Queries((), path, options, carry=carry, unmatched=False) for path in paths]
    with Index.open(location, readonly=True) as index, index.snapshot():
        print_mentions(index, files, matching.for_index(keywords, index.settings), context, output)
