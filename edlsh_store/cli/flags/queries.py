"""The argument and flags that say where queries come from."""

import functools
from typing import Any

import click

from edlsh_store.cli.flags import values
from edlsh_store.cli.flags.bundles import Decorator
from edlsh_store.cli.flags.reading import last_wins, reading
from edlsh_store.cli.flags.values import Callback
from edlsh_store.cli.jobs.queries import Queries
from edlsh_store.cli.reading.model import STANDARD_INPUT, ReadOptions
from edlsh_store.cli.writing.terminal import has_piped_input

query_file = click.option(
    "--queries",
    "query_file",
    metavar="FILE",
    multiple=True,
    callback=last_wins,
    help="Take queries from a file, read as `edlsh add` reads it; - is standard input.",
)
_carry = click.option(
    "--carry", is_flag=True, help="Also write each query's line, other columns or FASTA name."
)
_unmatched = click.option(
    "--unmatched", is_flag=True, help="Also write a row for each query that has no match."
)


def queries(metavar: str = "QUERY") -> Decorator:
    """Add the argument and the flags. The command gets them as `queries`."""

    def decorate(command: Callback) -> Callback:
        @functools.wraps(command)
        def gather(
            given: tuple[str, ...],
            query_file: str | None,
            read_options: ReadOptions,
            carry: bool,
            unmatched: bool,
            **others: Any,
        ) -> None:
            if given and query_file is not None:
                raise click.UsageError("Give queries as arguments or with --queries, not both")
            if given and (carry or read_options != ReadOptions()):
                flags = "--carry needs" if carry else "The flags for reading files need"
                raise click.UsageError(f"{flags} --queries or a pipe")
            if not given and query_file is None and not has_piped_input():
                raise click.UsageError(
                    "Give queries as arguments, with --queries or through a pipe"
                )
            path = STANDARD_INPUT if query_file is None else query_file
            asked = Queries(given, path, read_options, carry=carry, unmatched=unmatched)
            command(**others, queries=asked)

        argument = click.argument("given", metavar=f"[{metavar}]...", nargs=-1, type=values.text)
        return argument(query_file(_carry(_unmatched(reading(gather)))))

    return decorate
