"""The flags that settle how files are read."""

import functools
from dataclasses import fields
from typing import Any

import click

from edlsh_store.cli.flags.values import Callback, text
from edlsh_store.cli.reading import model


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
