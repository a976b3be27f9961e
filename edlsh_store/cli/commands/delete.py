import click

from edlsh_store import Index
from edlsh_store.cli.flags import common
from edlsh_store.cli.flags.bundles import Keywords
from edlsh_store.cli.jobs.records import asked_for, ids_of
from edlsh_store.cli.wording import counted
from edlsh_store.cli.writing.terminal import note, say


@click.command(short_help="Delete records, by id or by unique value.")
@common.index
@common.records
@common.writing
def delete(location: str, given: tuple[str, ...], unique: bool, access: Keywords) -> None:
    """Delete the records with these ids from INDEX, in one commit.

    Without ID, the ids come from a pipe, one a line. An id that no record has is reported and is
    no error.
    """
    asked = asked_for(given, unique)
    with Index.open(location, **access) as index, index.transaction():
        deleted = index.delete_many(ids_of(index, asked))
        left = len(index)
    if deleted < len(asked):
        note(f"found no record for {counted(len(asked) - deleted, 'value' if unique else 'id')}")
    say(f"Deleted {counted(deleted, 'string')}; {location} holds {left:,}.")
