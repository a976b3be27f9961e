import sys
from collections.abc import Iterable, Iterator
from functools import lru_cache

import click

from edlsh_store import Index, Pairs
from edlsh_store.cli.flags import common
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.rows import write_rows
from edlsh_store.cli.writing.schema import Highlight, Row
from edlsh_store.cli.writing.terminal import note

_COLUMNS = (
    "left_id",
    "left_text",
    "right_id",
    "right_text",
    "distance",
    "left_payload",
    "right_payload",
)
_RECORDS_CACHED = 4096


@click.command(short_help="List the pairs of strings within a radius of each other.")
@common.index
@common.radius
@common.recall
@common.workers
@common.output_format
def join(
    location: str, radius: int, recall: float | None, workers: int, output_format: str | None
) -> None:
    """List each pair of strings in INDEX within a number of edits, once, the smaller id first."""
    with (
        Index.open(location, readonly=True) as index,
        index.snapshot(),
        ProgressBar("Joining") as progress,
    ):
        rows = _rows(index, index.join(radius, recall=recall, workers=workers, progress=progress))
        highlight = Highlight("left_text", "right_text", index.settings)
        found = write_rows(_COLUMNS, rows, output_format, highlight=highlight, progress=progress)
    if not found and sys.stdout.isatty():
        note("no pairs")


def _rows(index: Index, batches: Iterable[Pairs]) -> Iterator[Row]:
    record = lru_cache(_RECORDS_CACHED)(index.get)
    for pairs in batches:
        for left_id, right_id, distance in zip(*(array.tolist() for array in pairs), strict=True):
            left, right = record(left_id), record(right_id)
            yield left_id, left.text, right_id, right.text, distance, left.payload, right.payload
