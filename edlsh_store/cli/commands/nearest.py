from functools import partial

import click

from edlsh_store import Index
from edlsh_store.cli.flags import common, values
from edlsh_store.cli.jobs.queries import Queries, print_matches
from edlsh_store.cli.reading.flags import reading
from edlsh_store.cli.reading.model import ReadOptions


@click.command(short_help="Find the strings closest to each query.")
@common.index
@click.argument("given", metavar="[QUERY]...", nargs=-1, type=values.text)
@click.option(
    "-k", type=click.IntRange(1), default=1, metavar="N", help="Matches for each query. Default: 1."
)
@click.option(
    "--max-distance", type=click.IntRange(0), metavar="N", help="Leave out farther matches."
)
@common.recall
@common.output_format
@common.query_file
@reading
def nearest(
    location: str,
    given: tuple[str, ...],
    k: int,
    max_distance: int | None,
    recall: float | None,
    output_format: str | None,
    query_file: str | None,
    read_options: ReadOptions,
) -> None:
    """Find the strings of INDEX closest to each QUERY, however far they are.

    Without QUERY, the queries come from --queries or a pipe. Put -- before a QUERY that starts
    with a dash.
    """
    queries = Queries(given, query_file, read_options)
    with Index.open(location, readonly=True) as index:
        answer = partial(index.nearest, k=k, max_distance=max_distance, recall=recall)
        print_matches(index, queries, answer, output_format)
