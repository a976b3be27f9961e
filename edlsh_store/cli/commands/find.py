from dataclasses import replace

import click

from edlsh_store import Index, Occurrence
from edlsh_store.cli.flags import common, matching
from edlsh_store.cli.flags.bundles import Keywords, bundle
from edlsh_store.cli.flags.queries import queries
from edlsh_store.cli.jobs.queries import Queries
from edlsh_store.cli.jobs.records import RecordCache
from edlsh_store.cli.jobs.strands import on_both_strands
from edlsh_store.cli.writing.output import Output
from edlsh_store.cli.writing.schema import Cells, Column, Highlight, result_columns

_SURROUNDINGS = (
    Column("before", "context"),
    Column("match"),
    Column("after", "context"),
    Column("payload", "payload"),
)


@click.command(short_help="Find where each query occurs inside the stored texts.")
@common.index
@bundle(
    "keywords",
    matching.RADIUS.but(required=True),
    matching.LIMIT.but(help="Keep each query's N closest occurrences."),
    matching.METRIC.but(type=click.Choice(["levenshtein"], case_sensitive=False), hidden=True),
    matching.WHERE,
)
@common.context
@click.option(
    "--both-strands", is_flag=True, help="Also find the reverse complement of DNA or RNA."
)
@common.output
@queries()
def find(
    location: str,
    keywords: Keywords,
    context: int,
    both_strands: bool,
    output: Output,
    queries: Queries,
) -> None:
    """Find each QUERY inside the texts of INDEX, within a number of edits, closest first.

    An occurrence runs from start, counted from 0, to just before end, in the text as it is stored.
    Without QUERY, the queries come from --queries or a pipe. An index that was created without
    --substrings is scanned.
    """
    with Index.open(location, readonly=True) as index, index.snapshot():
        arguments, records = matching.for_index(keywords, index.settings), RecordCache(index)

        def in_context(found: Occurrence, *strand: str) -> Cells:
            _, text, payload = records.get(found.id)
            before = text[max(found.start - context, 0) : found.start]
            after = text[found.end : found.end + context]
            return *found, *strand, before, text[found.start : found.end], after, payload

        def answer(query: str) -> list[Cells]:
            if both_strands:
                return [in_context(*each) for each in on_both_strands(index, query, arguments)]
            return list(map(in_context, index.find(query, **arguments)))

        place = result_columns(*Occurrence._fields, *["strand"] * both_strands)
        highlight = Highlight(["query"], ["match"], replace(index.settings, metric="levenshtein"))
        queries.print_answers([*place, *_SURROUNDINGS], answer, output, highlight)
