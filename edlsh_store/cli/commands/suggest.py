import click

from edlsh_store import Index
from edlsh_store.cli.flags import common, inputs, matching
from edlsh_store.cli.flags.bundles import Keywords, bundle, flag
from edlsh_store.cli.flags.queries import queries
from edlsh_store.cli.jobs.queries import Queries
from edlsh_store.cli.writing.output import Output


@click.command(short_help="Suggest the strings that each misspelling was meant for.")
@common.index
@bundle(
    "keywords",
    matching.K.but(help="Suggestions for each word. Default: 5."),
    matching.MAX_DISTANCE.but(help="The most edits. Default: 3."),
    flag(
        "--costs",
        metavar="FILE",
        help="What each slip costs: JSON, or a table of typed and meant words to learn that from.",
    ),
    matching.WHERE,
)
@common.output
@queries("WORD")
def suggest(location: str, keywords: Keywords, output: Output, queries: Queries) -> None:
    """Suggest the strings of INDEX that each WORD was likeliest meant for.

    They are ranked by how common their slips are, and by their weights. Without WORD, the words
    come from --queries or a pipe.
    """
    if "costs" in keywords:
        # Most runs read no file, and start sooner without this.
        from edlsh_store.cli.jobs.costs import read_costs

        if not queries.given:
            inputs.refuse_second_reading((keywords["costs"], queries.path))
        keywords["costs"] = read_costs(keywords["costs"])
    queries.print_matches(location, Index.suggest, keywords, output, metric="osa")
