"""The arguments and flags that several commands share, so that they mean the same in each."""

import functools
import os
import re
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from edlsh_store.cli.reading import model
from edlsh_store.cli.writing import rows

Callback = Callable[..., None]

PROBABILITY = click.FloatRange(0, 1, min_open=True)


def text(argument: str) -> str:
    """The type of text arguments, taken as UTF-8 where the locale could not decode them."""
    if not re.search("[\ud800-\udfff]", argument):
        return argument
    try:
        return os.fsencode(argument).decode()
    except UnicodeError:
        raise click.BadParameter("it is neither UTF-8 nor in the locale's encoding") from None


def _check_encoding(context: click.Context, param: click.Parameter, name: str | None) -> str | None:
    try:
        if name is not None:
            b"\0\0\0\0".decode(name)
    except (LookupError, ValueError):
        raise click.BadParameter(f"{name!r} is not a text encoding that Python knows") from None
    return name


def _check_delimiter(
    context: click.Context, param: click.Parameter, given: str | None
) -> str | None:
    if given in ("tab", r"\t"):
        return "\t"
    if given is not None and (len(given) != 1 or given in '"\r\n'):
        raise click.BadParameter("give one character other than a quote or a line end, or 'tab'")
    return given


def format_option(help: str) -> Callable[[Callback], Callback]:
    choices = click.Choice(rows.FORMATS, case_sensitive=False)
    return click.option("--format", "output_format", type=choices, help=help)


index = click.argument("location", metavar="INDEX")
radius = click.option(
    "-r", "--radius", type=click.IntRange(0), required=True, metavar="N", help="The most edits."
)
recall = click.option(
    "--recall",
    type=PROBABILITY,
    metavar="P",
    help="The chance of finding each match; 1 is exact. Default: the index's.",
)
workers = click.option(
    "--workers",
    type=click.IntRange(1),
    default=1,
    metavar="N",
    help="Work on this many cores. Default: 1.",
)
output_format = format_option("Default: table on a terminal, else tsv.")
query_file = click.option(
    "--queries",
    "query_file",
    metavar="FILE",
    help="Take queries from a file, read as `edlsh add` reads it; - is standard input.",
)

_READING = (
    click.option(
        "--column", type=text, metavar="NAME", help="The column or JSON field with the strings."
    ),
    click.option(
        "--input-format",
        type=click.Choice(model.FORMATS, case_sensitive=False),
        help="Default: by the file's extension, else by its content.",
    ),
    click.option(
        "--encoding",
        metavar="NAME",
        callback=_check_encoding,
        help="Such as cp1251, for a file without a byte-order mark.",
    ),
    click.option(
        "--delimiter",
        type=text,
        metavar="CHAR",
        callback=_check_delimiter,
        help="What separates a table's cells: a character, or 'tab'.",
    ),
    click.option(
        "--header",
        type=click.IntRange(0, 10_000),
        metavar="LINE",
        help="The line of a table's header; 0 if it has none.",
    ),
    click.option(
        "--quotes/--no-quotes", default=None, help="Whether double quotes enclose a table's cells."
    ),
    click.option("--keep-spaces", is_flag=True, help="Do not trim white space around strings."),
)


def reading(command: Callback) -> Callback:
    """Add the flags that settle how files are read. The command gets them as `read_options`."""

    @functools.wraps(command)
    def gather(**arguments: Any) -> None:
        names = [field.name for field in fields(model.ReadOptions) if field.name in arguments]
        read_options = model.ReadOptions(**{name: arguments.pop(name) for name in names})
        command(**arguments, read_options=read_options)

    for option in reversed(_READING):
        option(gather)
    return gather
