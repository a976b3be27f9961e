"""Where queries come from, and how `search` and `nearest` answer them."""

import sys
from collections.abc import Callable, Iterator, Sequence

import click

from edlsh_store import Index, InvalidValueError, Match
from edlsh_store.cli.reading.model import ReadOptions
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.rows import write_rows
from edlsh_store.cli.writing.schema import Highlight, Row
from edlsh_store.cli.writing.terminal import note

_COLUMNS = ("query", "id", "text", "distance", "payload")


class Queries:
    """The arguments, or else the strings of a file or a pipe."""

    def __init__(self, given: Sequence[str], path: str | None, read_options: ReadOptions) -> None:
        if given and path is not None:
            raise click.UsageError("Give queries as arguments or with --queries, not both")
        if given and read_options != ReadOptions():
            raise click.UsageError("The flags for reading files need --queries or a pipe")
        if not given and path is None and (sys.stdin is None or sys.stdin.isatty()):
            raise click.UsageError("Give queries as arguments, with --queries or through a pipe")
        self._given = given
        self._source = None
        if not given:
            from edlsh_store.cli.reading.source import STANDARD_INPUT, Source

            self._source = Source(STANDARD_INPUT if path is None else path, read_options)

    def answered(self, answer: Callable[[str], list[Match]]) -> Iterator[tuple[str, list[Match]]]:
        """Yield each query with its matches. A query that the index refuses is named by line."""
        if self._source is None:
            yield from ((query, answer(query)) for query in self._given)
            return
        for batch in self._source.batches():
            for query, line in zip(batch.texts, batch.lines, strict=True):
                try:
                    matches = answer(query)
                except InvalidValueError as error:
                    raise self._source.error(str(error), line) from None
                yield query, matches

    def notes(self) -> list[str]:
        return self._source.notes() if self._source else []


def print_matches(
    index: Index, queries: Queries, answer: Callable[[str], list[Match]], output_format: str | None
) -> None:
    """Write a row for each match. Finding none is no error."""
    asked = 0

    def rows() -> Iterator[Row]:
        nonlocal asked
        for asked, (query, matches) in enumerate(queries.answered(answer), 1):
            yield from ((query, *match) for match in matches)
            if asked % 256 == 0:
                progress(asked, None)

    highlight = Highlight("query", "text", index.settings)
    with ProgressBar("Searching", at_once=False) as progress:
        found = write_rows(_COLUMNS, rows(), output_format, highlight=highlight, progress=progress)
    for message in queries.notes():
        note(message)
    if not asked:
        note("no queries")
    elif not found and sys.stdout.isatty():
        note("no matches")
