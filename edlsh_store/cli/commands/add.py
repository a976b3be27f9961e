from dataclasses import asdict
from itertools import chain
from typing import cast

import click

from edlsh_store import Index
from edlsh_store.cli.flags import common, inputs, matching, settings, values
from edlsh_store.cli.flags.bundles import Keywords, bundle
from edlsh_store.cli.flags.reading import reading
from edlsh_store.cli.jobs.fields import FieldSource, fields_in, respelt
from edlsh_store.cli.jobs.opening import index_for_adding, stored_settings
from edlsh_store.cli.jobs.records import Upserting
from edlsh_store.cli.reading.loading import Load
from edlsh_store.cli.reading.model import ReadOptions
from edlsh_store.cli.wording import counted
from edlsh_store.cli.writing.terminal import note, say


@click.command(
    cls=settings.CommandWithSettings,
    short_help="Add the strings of files, creating the index if needed.",
)
@common.index
@inputs.files
@reading
@click.option("--id-column", type=values.text, metavar="NAME", help="The column with the ids.")
@click.option("--new-ids", is_flag=True, help="Number the records afresh, ignoring the file's ids.")
@click.option("--upsert", is_flag=True, help="Replace the records that have the same unique value.")
@bundle("pace", matching.WORKERS)
@common.writing
@bundle(
    "given",
    *(each.but(help=f"[setting] {each.attributes['help']}") for each in settings.ALL),
    into=settings.as_keywords,
)
def add(
    location: str,
    paths: tuple[str, ...],
    read_options: ReadOptions,
    new_ids: bool,
    upsert: bool,
    pace: Keywords,
    access: Keywords,
    given: Keywords,
) -> None:
    """Add the strings of each FILE to INDEX: all of them, or on any error none.

    A FILE holds text lines, a table, JSON, FASTA or FASTQ, plain or compressed; - is standard
    input. Other columns and the names of sequences become the payload. The output of
    `edlsh export` keeps its ids and payloads.

    Settings are stored when the index is created. Later, one that differs is an error.
    """
    stored = stored_settings(location)
    in_force = given if stored is None else asdict(stored)
    if upsert and in_force.get("unique_field") is None:
        raise click.UsageError("--upsert needs an index that is created with --unique-field")
    if upsert and read_options.id_column is not None and not new_ids:
        raise click.UsageError("--upsert finds records by unique value, so takes no --id-column")
    options = read_options.for_index(
        casefold=in_force.get("casefold", False), substrings=in_force.get("substrings", False)
    )
    # Most mistakes show in the first header, and should not cost an index or a wait for its lock.
    first = FieldSource(paths[0], options, in_force, founds=stored is None)
    others = (FieldSource(path, options, first.settings, founds=False) for path in paths[1:])
    loads = chain([Load(first)], map(Load, others))
    keywords = respelt(given, fields_in(first.settings)) | access
    read = 0
    with index_for_adding(location, keywords) as index, index.transaction():
        before = len(index)
        target = cast(Index, Upserting(index)) if upsert else index
        for load in loads:
            count = load.into(target, new_ids=new_ids or upsert, workers=pace.get("workers", 1))
            read += count
            note(*load.source.notes())
            if not count and len(paths) > 1:
                note(f"{load.source.name}: no strings")
        if not read:
            where = first.name if len(paths) == 1 else "any of the files"
            raise click.ClickException(f"there are no strings in {where}")
        total = len(index)
    replaced = f" and replaced {read - (total - before):,}" if upsert else ""
    say(f"Added {counted(total - before, 'string')}{replaced}; {location} holds {total:,}.")
