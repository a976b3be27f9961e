import sys
from collections.abc import Iterator
from dataclasses import replace

import click

from edlsh_store import Index, Record
from edlsh_store.cli.flags import common
from edlsh_store.cli.writing.escapes import EXPORT_FIELDS
from edlsh_store.cli.writing.output import Output
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.schema import result_columns


@click.command(short_help="Write every record, in a form that `add` reads back.")
@common.index
@common.output_with(common.FORMAT.but(help="Default: table on a terminal, else jsonl."))
def export(location: str, output: Output) -> None:
    """Write every record of INDEX by ascending id.

    `edlsh add` restores the ids, strings and payloads of the jsonl format exactly.
    """
    if output.output_format is None and not sys.stdout.isatty():
        output = replace(output, output_format="jsonl")
    with (
        Index.open(location, readonly=True) as index,
        index.snapshot(),
        ProgressBar("Exporting", at_once=False) as progress,
    ):
        output.write(result_columns(*EXPORT_FIELDS), _records(index, progress), progress=progress)


def _records(index: Index, progress: ProgressBar) -> Iterator[Record]:
    total = len(index)
    for done, record in enumerate(index, 1):
        if done % 4096 == 0:
            progress(done, total)
        yield record
