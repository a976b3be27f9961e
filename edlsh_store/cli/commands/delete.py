import sys

import click

from edlsh_store import Index
from edlsh_store.cli.flags import common
from edlsh_store.cli.reading.fields import parse_id
from edlsh_store.cli.reading.model import InputError, ReadOptions
from edlsh_store.cli.reading.source import STANDARD_INPUT, Source
from edlsh_store.cli.wording import counted
from edlsh_store.cli.writing.terminal import note, say


@click.command(short_help="Delete records by id.")
@common.index
@click.argument("given", metavar="[ID]...", nargs=-1, type=click.IntRange(0, 2**63 - 1))
def delete(location: str, given: tuple[int, ...]) -> None:
    """Delete the records with these ids from INDEX, in one commit.

    Without ID, the ids come from a pipe, one a line. An id that no record has is reported and is
    no error.
    """
    if not given and (sys.stdin is None or sys.stdin.isatty()):
        raise click.UsageError("Give ids as arguments or through a pipe")
    with Index.open(location) as index:
        ids = set(given) or _piped_ids()
        deleted = index.delete_many(ids)
        left = len(index)
    if deleted < len(ids):
        note(f"found no record for {counted(len(ids) - deleted, 'id')}")
    say(f"Deleted {counted(deleted, 'string')}; {location} holds {left:,}.")


def _piped_ids() -> set[int]:
    source = Source(STANDARD_INPUT, ReadOptions(input_format="text"))
    try:
        return {id for batch in source.batches() for id in map(parse_id, batch.texts, batch.lines)}
    except InputError as error:
        raise source.error(error.cause, error.line) from None
