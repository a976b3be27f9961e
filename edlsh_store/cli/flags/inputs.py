"""The files that a command reads. Apart from `common`, since a search must not load the readers."""

import click

from edlsh_store.cli.reading.source import STANDARD_INPUT


def _read_once(
    context: click.Context, param: click.Parameter, paths: tuple[str, ...]
) -> tuple[str, ...]:
    if paths.count(STANDARD_INPUT) > 1:
        raise click.UsageError("Standard input can be read only once")
    return paths


files = click.argument(
    "paths",
    metavar="FILE...",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, allow_dash=True),
    callback=_read_once,
)
