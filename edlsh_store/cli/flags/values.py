"""The types of arguments and flags, which refuse a wrong value before any work starts."""

import csv
import math
import os
import re
from collections.abc import Callable
from typing import Any

import click

from edlsh_store.errors import InvalidValueError
from edlsh_store.support.parallel import checked_pace

Callback = Callable[..., None]


class _Finite(click.FloatRange):
    """Click's own range lets "nan" through, since no comparison with it holds."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number", param, ctx)
        return number


PROBABILITY = _Finite(0, 1, min_open=True)
SIMILARITY = _Finite(0, 1)
FACTOR = _Finite(1)
SECONDS = _Finite(0)
SIZE = click.IntRange(1, 2**63 - 1)


def workers(argument: str) -> int:
    """The type of a number of threads, which has the library's bounds and its meaning of -1."""
    try:
        return checked_pace(click.INT(argument), None).workers
    except InvalidValueError as error:
        raise click.BadParameter(str(error)) from None


def text(argument: str) -> str:
    """The type of text arguments, taken as UTF-8 where the locale could not decode them."""
    if not re.search("[\ud800-\udfff]", argument):
        return argument
    try:
        return os.fsencode(argument).decode()
    except UnicodeError:
        raise click.BadParameter("it is neither UTF-8 nor in the locale's encoding") from None


def names(
    context: click.Context, param: click.Parameter, given: tuple[str, ...]
) -> tuple[str, ...] | None:
    """The callback of a repeatable flag of names, which commas separate and quotes may enclose."""
    try:
        rows = [next(csv.reader([text(each)], skipinitialspace=True)) or [""] for each in given]
    except csv.Error:
        raise click.BadParameter("put a name that holds a line break in double quotes") from None
    found = [name.strip() for row in rows for name in row]
    if not all(found):
        raise click.BadParameter("give names separated by commas, none of them empty")
    return tuple(dict.fromkeys(found)) or None
