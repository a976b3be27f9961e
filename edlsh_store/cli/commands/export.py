import sys
from collections.abc import Iterator

import click

from edlsh_store import Index, Record
from edlsh_store.cli.flags import common
from edlsh_store.cli.writing.escapes import EXPORT_FIELDS
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.rows import write_rows


@click.command(short_help="Write every record, in a form that `add` reads back.")
@common.index
@common.format_option("Default: table on a terminal, else jsonl.")
def export(location: str, output_format: str | None) -> None:
    """Write every record of INDEX by ascending id.

    `edlsh add` restores the ids, strings and payloads of the jsonl format exactly.
    """
    chosen = output_format or ("table" if sys.stdout.isatty() else "jsonl")
    with (
        Index.open(location, readonly=True) as index,
        index.snapshot(),
        ProgressBar("Exporting", at_once=False) as progress,
    ):
        write_rows(EXPORT_FIELDS, _records(index, progress), chosen, progress=progress)


def _records(index: Index, progress: ProgressBar) -> Iterator[Record]:
    total = len(index)
    for done, record in enumerate(index, 1):
        if done % 4096 == 0:
            progress(done, total)
        yield record
