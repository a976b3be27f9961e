"""The index that a command works on, and the flags for writing to it and for results."""

import functools
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from edlsh_store.cli.flags import values
from edlsh_store.cli.flags.bundles import Decorator, Flag, bundle, flag, names_flag, switch
from edlsh_store.cli.flags.values import Callback
from edlsh_store.cli.reading.folders import is_parquet_folder
from edlsh_store.cli.reading.model import STANDARD_INPUT
from edlsh_store.cli.wording import as_argument
from edlsh_store.cli.writing.output import FORMATS, Output

_SQLITE_MAGIC = b"SQLite format 3\0"


def is_data_file(location: str) -> bool:
    """Tell a file of the user's from an index, and from a path to a SQLite index's own file."""
    if location == STANDARD_INPUT or (os.path.exists(location) and not os.path.isfile(location)):
        return not os.path.isdir(location) or is_parquet_folder(location)
    try:
        with open(location, "rb") as file:
            return file.read(len(_SQLITE_MAGIC)) != _SQLITE_MAGIC
    except (OSError, ValueError):
        return os.path.isfile(location)


def is_index(location: str) -> bool:
    """Tell whether an argument that may also name a file is meant as an index."""
    return not is_data_file(location) and ("://" in location or os.path.exists(location))


def _refuse_data_file(context: click.Context, param: click.Parameter, location: str) -> str:
    if location == STANDARD_INPUT or not is_data_file(location):
        return location
    path = Path(location)
    if path.suffix == ".mdb" and path.with_name("data.mdb").exists():
        advice = f"name its directory, {as_argument(str(path.parent))}"
    else:
        name = f"{path.name.partition('.')[0] or 'strings'}.idx"
        name = f"new-{name}" if name == path.name else name
        advice = f"`edlsh add {as_argument(name)} {as_argument(location)}` makes an index of it"
    kind = "a folder of Parquet files" if path.is_dir() else "a file"
    raise click.ClickException(f"{location} is {kind}, not an index; {advice}")


index = click.argument("location", metavar="INDEX", callback=_refuse_data_file)


def records(command: Callback) -> Callback:
    """Add the argument `given`, which is ids or, with the flag `unique`, unique values."""
    argument = click.argument("given", metavar="[ID]...", nargs=-1, type=values.text)
    unique = click.option(
        "--unique", is_flag=True, help="Take values of the index's unique field in place of ids."
    )
    return argument(unique(command))


TIMEOUT = flag(
    "--timeout",
    type=values.SECONDS,
    metavar="SECONDS",
    help="How long to wait for another writer. Default: 30.",
)
MERGES = flag(
    "--merges",
    type=click.Choice(("inline", "background"), case_sensitive=False),
    help="Whether segments are merged inside the write, or after it. Default: inline.",
)
writing = bundle("access", TIMEOUT, MERGES)

FORMAT = Flag(
    "output_format",
    ("--format",),
    {
        "type": click.Choice(FORMATS, case_sensitive=False),
        "help": "Default: table on a terminal, else tsv.",
    },
)
SHOW = names_flag("--show", "The columns to write, in this order. Default: all.")
_DESTINATION = Flag(
    "destination",
    ("-o", "--output"),
    {
        "metavar": "FILE",
        "type": click.Path(dir_okay=False, readable=False, allow_dash=True),
        "help": "Write to this .csv, .tsv, .jsonl, .xlsx or .parquet file. It may be an input.",
    },
)
_KEEP_FORMULAS = switch(
    "--keep-formulas", "Put no apostrophe before cells that a spreadsheet could run."
)


def output_with(*flags: Flag) -> Decorator:
    """Add flags for results, which the command gets as `output`, and let --output redirect them."""

    def decorate(command: Callback) -> Callback:
        @functools.wraps(command)
        def redirected(output: Output, **arguments: Any) -> None:
            if output.destination is None or output.destination == "-":
                command(**arguments, output=replace(output, destination=None))
                return
            from edlsh_store.cli.writing.destination import format_for, writing_to

            chosen = format_for(output.destination, output.output_format)
            with writing_to(output.destination):
                command(**arguments, output=replace(output, output_format=chosen))

        return bundle("output", *flags, _DESTINATION, _KEEP_FORMULAS, into=Output)(redirected)

    return decorate


output = output_with(FORMAT, SHOW)


context = click.option(
    "--context",
    type=click.IntRange(0),
    default=20,
    metavar="N",
    help="The characters to show on each side. Default: 20.",
)
