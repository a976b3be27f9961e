"""The files that a command reads."""

import sys
from collections.abc import Iterable

import click

from edlsh_store.cli.reading.model import STANDARD_INPUT

EXISTING = click.Path(exists=True, allow_dash=True)


def refuse_second_reading(paths: Iterable[str]) -> None:
    if sum(path == STANDARD_INPUT for path in paths) > 1:
        raise click.UsageError("Standard input can be read only once")


def _expanded(pattern: str) -> list[str]:
    """Expand `*` and `?`, which the shells of Windows leave to the program and no name there has.

    Click would do this to every argument, and so turn a query such as `what?` into a file's name.
    """
    if sys.platform != "win32" or not {"*", "?"} & set(pattern):
        return [pattern]
    from glob import glob

    return sorted(glob(pattern.replace("[", "[[]"))) or [pattern]


def _paths(
    context: click.Context, param: click.Parameter, given: tuple[str, ...]
) -> tuple[str, ...]:
    paths = tuple(path for pattern in given for path in _expanded(pattern))
    for path in paths:
        EXISTING(path, param, context)
    refuse_second_reading(paths)
    return paths


files = click.argument("paths", metavar="FILE...", nargs=-1, required=True, callback=_paths)
