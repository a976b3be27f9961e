import click

from edlsh_store.cli.flags import common, files, matching, settings
from edlsh_store.cli.flags.bundles import Keywords, bundle, switch
from edlsh_store.cli.flags.reading import reading
from edlsh_store.cli.jobs.clusters import Listing, dedupe_file, dedupe_index
from edlsh_store.cli.reading.model import ReadOptions
from edlsh_store.cli.writing.output import Output

_FOR_AN_INDEX = {
    each.keyword for each in (*matching.WITHIN, files.SCORE, matching.SAME, matching.WORKERS)
}


@click.command(short_help="Group the near-duplicates of a file or an index.")
@click.argument("location", metavar="FILE|INDEX")
@bundle("on", files.ON)
@bundle(
    "listing",
    switch("--keep-one", "Write one row for each cluster: a FILE without its duplicates."),
    switch("--all", "Also list the rows that have no duplicate."),
    matching.LINKAGE.but(
        help="single follows chains of matches, directional is for barcodes, and centroid never "
        "chains. Default: centroid; single for an INDEX."
    ),
    into=Listing,
)
@bundle("keywords", *files.COMPARING, into=settings.as_keywords)
@common.output
@reading
def dedupe(
    location: str,
    on: Keywords,
    listing: Listing,
    keywords: Keywords,
    output: Output,
    read_options: ReadOptions,
) -> None:
    """List the clusters of near-duplicates, each named by the row or id that stands for it.

    \b
      edlsh dedupe people.csv --on name,street --score words --keep-one -o clean.csv
      edlsh dedupe names.idx -r 1

    The defaults below are for a FILE, which is read as `edlsh add` reads it. An INDEX is compared
    by its own settings, needs -r, --min-similarity or --score words, and is not changed.
    """
    if listing.all and listing.keep_one:
        raise click.UsageError("Give --all or --keep-one, not both")
    needs_a_file = bool(on or keywords.keys() - _FOR_AN_INDEX) or read_options != ReadOptions()
    if common.is_data_file(location) or (needs_a_file and not common.is_index(location)):
        table = files.table(location, read_options, on.get("on"), keywords, output)
        dedupe_file(table, keywords, listing, output)
        return
    if needs_a_file:
        raise click.UsageError(
            f"{location} is an index, so it takes no settings, --on or flags for reading files"
        )
    if not common.is_index(location):
        raise click.ClickException(f"there is no file or index at {location}")
    by_words = keywords.get("score") == "words"
    dedupe_index(location, keywords if by_words else matching.bounded(**keywords), listing, output)
