import click

from edlsh_store.cli.flags import common, files, inputs, matching, settings
from edlsh_store.cli.flags.bundles import Keywords, bundle, flag, switch
from edlsh_store.cli.jobs.links import file_side, index_side, print_links
from edlsh_store.cli.reading.model import ReadOptions
from edlsh_store.cli.writing.output import Output
from edlsh_store.linking.pairing import HOWS, Pairing

_HOW = flag(
    "--how",
    type=click.Choice(HOWS, case_sensitive=False),
    help="left also keeps the rows of LEFT that have no match. Default: inner.",
)
_ONE_TO_ONE = switch("--one-to-one", "Use each row of either file at most once, best pairs first.")


@click.command(short_help="Merge two files on columns that are spelt differently.")
@click.argument("left", type=inputs.EXISTING)
@click.argument("right")
@bundle("on", files.ON, files.RIGHT_ON)
@bundle("kept", _HOW, files.LIMIT, matching.TIES, _ONE_TO_ONE, into=settings.as_keywords)
@bundle("keywords", *files.COMPARING, into=settings.as_keywords)
@common.output
@files.reading_both
def link(
    left: str,
    right: str,
    on: Keywords,
    kept: Keywords,
    keywords: Keywords,
    output: Output,
    left_options: ReadOptions,
    right_options: ReadOptions,
) -> None:
    """Write each row of LEFT beside the closest row of RIGHT, in the order of LEFT.

    \b
      edlsh link orders.csv firms.xlsx --on name,street --score words -o out.csv
      edlsh link scans.csv parts.csv --on code --one-to-one

    Both are files, read as `edlsh add` reads them. A flag for reading applies to both, or to one
    in forms such as --left-encoding and --right-sheet. RIGHT may also be an index, whose settings
    then replace the defaults.
    """
    inputs.refuse_second_reading((left, right))
    asking = files.table(left, left_options, on.get("on"), keywords, output, "left-")
    if common.is_index(right):
        if "right_on" in on:
            raise click.UsageError("--right-on names columns, but RIGHT is an index")
        opening = index_side(right, keywords)
    else:
        names = on.get("right_on", on.get("on"))
        table = files.table(right, right_options, names, keywords, output, "right-")
        opening = file_side(table, keywords)
    print_links(asking, opening, keywords, Pairing(**kept), output)
