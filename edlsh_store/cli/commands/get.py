import click

from edlsh_store import Index, Record
from edlsh_store.cli.flags import common
from edlsh_store.cli.jobs.records import asked_for, ids_of
from edlsh_store.cli.wording import counted
from edlsh_store.cli.writing.output import Output
from edlsh_store.cli.writing.schema import result_columns
from edlsh_store.cli.writing.terminal import note


@click.command(short_help="Show records, by id or by unique value.")
@common.index
@common.records
@common.output
def get(location: str, given: tuple[str, ...], unique: bool, output: Output) -> None:
    """Show the records of INDEX that have these ids.

    Without ID, the ids come from a pipe, one a line. An id that no record has is reported and is
    no error.
    """
    asked = asked_for(given, unique)
    with Index.open(location, readonly=True) as index, index.snapshot():
        records = (index.get(id) for id in ids_of(index, asked) if id in index)
        found = output.write(result_columns(*Record._fields), records)
    if found < len(asked):
        note(f"found no record for {counted(len(asked) - found, 'value' if unique else 'id')}")
