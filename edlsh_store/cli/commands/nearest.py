import click

from edlsh_store import Index
from edlsh_store.cli.flags import common, matching, values
from edlsh_store.cli.flags.bundles import Keywords, bundle, flag
from edlsh_store.cli.flags.queries import queries
from edlsh_store.cli.jobs.queries import Queries
from edlsh_store.cli.writing.output import Output


@click.command(short_help="Find the strings closest to each query.")
@common.index
@bundle(
    "keywords",
    matching.K.but(help="Matches for each query. Default: 1."),
    matching.TIES,
    matching.MAX_DISTANCE,
    flag(
        "--c",
        type=values.FACTOR,
        metavar="X",
        help="Accept matches up to X times as far as the closest, for speed. Default: 1.",
    ),
    matching.METRIC,
    matching.WHERE,
    matching.RECALL,
)
@common.output
@queries()
def nearest(location: str, keywords: Keywords, output: Output, queries: Queries) -> None:
    """Find the strings of INDEX closest to each QUERY, however far they are.

    Without QUERY, the queries come from --queries or a pipe. Put -- before a QUERY that starts
    with a dash.
    """
    queries.print_matches(location, Index.nearest, keywords, output)
