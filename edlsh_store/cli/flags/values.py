"""The types of arguments and flags, which refuse a wrong value before any work starts."""

import os
import re
from collections.abc import Callable

import click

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
