"""The flags that settle how files are read."""

import csv
import functools
from dataclasses import fields
from typing import Any

import click

from edlsh_store.cli.flags.values import Callback, text
from edlsh_store.cli.reading import model
from edlsh_store.cli.wording import quoted
from edlsh_store.cli.writing.terminal import note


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


def last_wins(context: click.Context, param: click.Parameter, given: tuple[Any, ...]) -> Any:
    """The callback of a flag that takes one value, declared with `multiple=True` to see repeats."""
    if len(set(given)) > 1:
        flag = max(param.opts, key=len)
        advice = "; --columns joins several" if flag == "--column" else ""
        note(f"{flag} was given {len(given)} times; only {quoted(given[-1])} counts{advice}")
    return given[-1] if given else None


def _column_names(context: click.Context, param: click.Parameter, given: tuple[str, ...]) -> Any:
    """As `last_wins`, for names between commas. Gives a tuple. Quotes protect a name's commas."""
    names = last_wins(context, param, given)
    if names is None:
        return ()
    cells = csv.reader([" ".join(names.splitlines())], skipinitialspace=True)
    parts = tuple(name.strip() for name in next(cells))
    if not parts or not all(parts) or len(set(parts)) < len(parts):
        raise click.BadParameter("give different names between commas, as in first,last")
    return parts


_READING = (
    click.option(
        "--column",
        type=text,
        metavar="NAME",
        multiple=True,
        callback=last_wins,
        help="The column or field with the strings; a.b is nested.",
    ),
    click.option(
        "--columns",
        type=text,
        metavar="NAME,NAME",
        multiple=True,
        callback=_column_names,
        help="Several columns, joined by spaces.",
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
    click.option(
        "--backslashes/--no-backslashes",
        default=None,
        help='Whether \\" and \\t in a table are escapes, and \\N is empty.',
    ),
    click.option(
        "--row-names/--no-row-names",
        default=None,
        help="Whether each row starts with a name that the header lacks, as from R.",
    ),
    click.option(
        "--sheet",
        type=text,
        metavar="NAME",
        multiple=True,
        callback=last_wins,
        help="The sheet of a workbook: its name, or its number from 1.",
    ),
    click.option("--keep-spaces", is_flag=True, help="Do not trim white space around strings."),
)


def reading(command: Callback) -> Callback:
    """Add the flags that settle how files are read. The command gets them as `read_options`."""

    @functools.wraps(command)
    def gather(**arguments: Any) -> None:
        names = [field.name for field in fields(model.ReadOptions) if field.name in arguments]
        read_options = model.ReadOptions(**{name: arguments.pop(name) for name in names})
        if read_options.columns and read_options.column is not None:
            raise click.UsageError("Give --column or --columns, not both")
        command(**arguments, read_options=read_options)

    for option in reversed(_READING):
        option(gather)
    return gather
