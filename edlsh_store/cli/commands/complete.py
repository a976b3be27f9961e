import click

from edlsh_store import Index
from edlsh_store.cli.flags import common, matching
from edlsh_store.cli.flags.bundles import Keywords, bundle, switch
from edlsh_store.cli.flags.queries import queries
from edlsh_store.cli.jobs.queries import Queries
from edlsh_store.cli.writing.output import Output


@click.command(short_help="Find the best strings that start with each prefix.")
@common.index
@bundle(
    "keywords",
    matching.RADIUS.but(help="The most edits in the prefix. Default: 0."),
    matching.K.but(help="Completions for each prefix. Default: 10."),
    switch("--anywhere", "Let the prefix begin at any word of a string."),
    matching.METRIC.but(type=click.Choice(("levenshtein", "osa"), case_sensitive=False)),
    matching.WHERE,
)
@common.output
@queries("PREFIX")
def complete(location: str, keywords: Keywords, output: Output, queries: Queries) -> None:
    """Find the strings of INDEX that start with each PREFIX, closest and then heaviest first.

    Without PREFIX, the prefixes come from --queries or a pipe. An index that was created without
    --prefixes is scanned, and with --anywhere one without --prefixes=words.
    """
    queries.print_matches(location, Index.complete, keywords, output, prefixes=True)
