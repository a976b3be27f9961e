import click

from edlsh_store import Index
from edlsh_store.cli.flags import common, matching
from edlsh_store.cli.flags.bundles import Keywords, bundle
from edlsh_store.cli.flags.queries import queries
from edlsh_store.cli.jobs.queries import Queries
from edlsh_store.cli.writing.output import Output


@click.command(short_help="Find the strings within a radius of each query.")
@common.index
@bundle("keywords", *matching.WITHIN, matching.LIMIT, into=matching.bounded)
@common.output
@queries()
def search(location: str, keywords: Keywords, output: Output, queries: Queries) -> None:
    """Find the strings of INDEX within a number of edits of each QUERY, closest first.

    Without QUERY, the queries come from --queries or a pipe. Put -- before a QUERY that starts
    with a dash.
    """
    queries.print_matches(location, Index.search, keywords, output)
