from itertools import chain
from typing import Any, get_args

import click

from edlsh_store.cli.flags import common, values
from edlsh_store.cli.jobs.opening import index_for_adding
from edlsh_store.cli.reading.flags import reading
from edlsh_store.cli.reading.loading import Load
from edlsh_store.cli.reading.model import ReadOptions
from edlsh_store.cli.reading.source import STANDARD_INPUT, Source
from edlsh_store.cli.wording import counted
from edlsh_store.cli.writing.terminal import note, say
from edlsh_store.settings import Method, NormalForm


@click.command(short_help="Add the strings of files, creating the index if needed.")
@common.index
@click.argument(
    "paths",
    metavar="FILE...",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, dir_okay=False, allow_dash=True),
)
@reading
@click.option("--id-column", type=values.text, metavar="NAME", help="The column with the ids.")
@click.option("--new-ids", is_flag=True, help="Number the records afresh, ignoring the file's ids.")
@common.workers
@click.option(
    "--max-radius",
    type=click.IntRange(0),
    metavar="N",
    help="Setting: the largest radius to index; larger ones scan. Default: 3.",
)
@click.option(
    "--recall",
    type=values.PROBABILITY,
    metavar="P",
    help="Setting: the chance of finding each match. Default: 0.99.",
)
@click.option(
    "--method",
    type=click.Choice(get_args(Method), case_sensitive=False),
    help="Setting: which rungs to build. Default: auto.",
)
@click.option(
    "--normalize",
    type=click.Choice((*get_args(NormalForm), "none"), case_sensitive=False),
    help="Setting: the Unicode form to compare in. Default: nfc.",
)
@click.option("--casefold", is_flag=True, default=None, help="Setting: ignore letter case.")
@click.option("--seed", type=click.IntRange(0), metavar="N", help="Setting: seeds the hash.")
@click.option(
    "--bytes-per-string",
    type=click.IntRange(1),
    metavar="N",
    help="Setting: the most space for a string's postings. Default: 2048.",
)
def add(
    location: str,
    paths: tuple[str, ...],
    read_options: ReadOptions,
    new_ids: bool,
    workers: int,
    **settings: Any,
) -> None:
    """Add the strings of each FILE to INDEX: all of them, or on any error none.

    A FILE holds text lines, CSV, TSV, JSON Lines, FASTA or FASTQ, plain or compressed; - is
    standard input. Other columns and the names of sequences become the payload. The output of
    `edlsh export` keeps its ids and payloads.

    Settings are stored when the index is created. Later, one that differs is an error.
    """
    if paths.count(STANDARD_INPUT) > 1:
        raise click.UsageError("Standard input can be read only once")
    loads = (Load(Source(path, read_options)) for path in paths)
    # Most mistakes show in the first header, and should not cost an index or a wait for its lock.
    first = next(loads)
    added = 0
    with index_for_adding(location, _given(settings)) as index, index.transaction():
        for load in chain([first], loads):
            count = load.into(index, new_ids=new_ids, workers=workers)
            added += count
            for message in load.source.notes():
                note(message)
            if not count and len(paths) > 1:
                note(f"{load.source.name}: no strings")
        if not added:
            where = first.source.name if len(paths) == 1 else "any of the files"
            raise click.ClickException(f"there are no strings in {where}")
        total = len(index)
    say(f"Added {counted(added, 'string')}; {location} holds {total:,}.")


def _given(settings: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in settings.items() if value is not None}
    if given.get("normalize") == "none":
        given["normalize"] = None
    return given
