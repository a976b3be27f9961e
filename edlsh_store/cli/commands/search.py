from functools import partial

import click

from edlsh_store import Index
from edlsh_store.cli.flags import common, values
from edlsh_store.cli.jobs.queries import Queries, print_matches
from edlsh_store.cli.reading.flags import reading
from edlsh_store.cli.reading.model import ReadOptions


@click.command(short_help="Find the strings within a radius of each query.")
@common.index
@click.argument("given", metavar="[QUERY]...", nargs=-1, type=values.text)
@common.radius
@click.option(
    "--limit", type=click.IntRange(1), metavar="N", help="Keep each query's N closest matches."
)
@common.recall
@common.output_format
@common.query_file
@reading
def search(
    location: str,
    given: tuple[str, ...],
    radius: int,
    limit: int | None,
    recall: float | None,
    output_format: str | None,
    query_file: str | None,
    read_options: ReadOptions,
) -> None:
    """Find the strings of INDEX within a number of edits of each QUERY, closest first.

    Without QUERY, the queries come from --queries or a pipe. Put -- before a QUERY that starts
    with a dash.
    """
    queries = Queries(given, query_file, read_options)
    with Index.open(location, readonly=True) as index:
        answer = partial(index.search, radius=radius, recall=recall, limit=limit)
        print_matches(index, queries, answer, output_format)
