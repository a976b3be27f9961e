import sys
from collections.abc import Iterable, Iterator

import click

from edlsh_store import Index, Pairs
from edlsh_store.cli.flags import common, matching
from edlsh_store.cli.flags.bundles import Keywords, bundle
from edlsh_store.cli.jobs.records import RecordCache
from edlsh_store.cli.writing.output import Output
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.schema import Cells, Highlight, result_columns
from edlsh_store.cli.writing.terminal import note

_COLUMNS = result_columns(
    "left_id", "left_text", "right_id", "right_text", "distance", "left_payload", "right_payload"
)


@click.command(short_help="List the pairs of strings within a radius of each other.")
@common.index
@bundle("keywords", *matching.WITHIN, matching.SAME, matching.WORKERS, into=matching.bounded)
@common.output
def join(location: str, keywords: Keywords, output: Output) -> None:
    """List each pair of strings in INDEX within a number of edits, once, the smaller id first."""
    with (
        Index.open(location, readonly=True) as index,
        index.snapshot(),
        ProgressBar("Joining") as progress,
    ):
        pairs = index.join(**matching.for_index(keywords, index.settings), progress=progress)
        settings = matching.compared_by(keywords, index.settings)
        highlight = Highlight(["left_text"], ["right_text"], settings)
        found = output.write(_COLUMNS, _rows(index, pairs), highlight=highlight, progress=progress)
    if not found and sys.stdout.isatty():
        note("no pairs")


def _rows(index: Index, batches: Iterable[Pairs]) -> Iterator[Cells]:
    record = RecordCache(index).get
    for pairs in batches:
        for left_id, right_id, distance in zip(*(array.tolist() for array in pairs), strict=True):
            left, right = record(left_id), record(right_id)
            yield left_id, left.text, right_id, right.text, distance, left.payload, right.payload
