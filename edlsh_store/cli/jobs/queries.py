"""Answers queries one by one, and writes a row for each answer."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import TYPE_CHECKING

from edlsh_store import Index, InvalidValueError, Match
from edlsh_store.cli.flags.bundles import Keywords
from edlsh_store.cli.flags.matching import compared_by, for_index
from edlsh_store.cli.reading.model import ReadOptions
from edlsh_store.cli.writing.output import Output
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.schema import Cells, Column, Highlight, result_columns
from edlsh_store.cli.writing.terminal import note
from edlsh_store.settings import Metric

if TYPE_CHECKING:
    from edlsh_store.cli.reading.source import Source

Query = tuple[str, int | None, Cells]
"""The text, its line if it is from a file, and the cells that it carries."""

_REPORT_EVERY = 256


@dataclass(frozen=True)
class Queries:
    """The arguments, or else the strings of a file or a pipe."""

    given: Sequence[str]
    path: str
    read_options: ReadOptions
    carry: bool
    unmatched: bool

    def print_matches(
        self,
        location: str,
        call: Callable[..., list[Match]],
        keywords: Keywords,
        output: Output,
        *,
        prefixes: bool = False,
        metric: Metric | None = None,
    ) -> None:
        """Open the index, and write what a method such as `Index.search` returns for each query.

        `metric` is for a method that always measures by one.
        """
        with Index.open(location, readonly=True) as index:
            arguments = for_index(keywords, index.settings)
            settings = compared_by({"metric": metric} if metric else keywords, index.settings)
            highlight = Highlight(["query"], ["text"], settings, prefixes)
            self.print_answers(
                result_columns(*Match._fields),
                lambda query: call(index, query, **arguments),
                output,
                # A match does not say at which word its prefix begins.
                None if "anywhere" in keywords else highlight,
            )

    def print_answers(
        self,
        columns: Sequence[Column],
        answer: Callable[[str], Sequence[Cells]],
        output: Output,
        highlight: Highlight | None,
    ) -> None:
        """Write each query beside each row of its answer. Finding none is no error."""
        source, carried_columns, queries = self.open(output)
        no_match = [[None] * len(columns)] if self.unmatched else []
        asked = 0

        def rows() -> Iterator[Cells]:
            nonlocal asked
            for asked, (query, line, carried) in enumerate(queries, 1):
                try:
                    # A carried row may have no string, which is not the empty query.
                    found = answer(query) if query or not self.carry else []
                except InvalidValueError as error:
                    raise error if source is None else source.error(str(error), line) from None
                yield from ((query, *carried, *row) for row in found or no_match)
                if asked % _REPORT_EVERY == 0:
                    progress(asked, None)

        every_column = [Column("query"), *carried_columns, *columns]
        with ProgressBar("Searching", at_once=False) as progress:
            written = output.write(every_column, rows(), highlight=highlight, progress=progress)
        if source:
            note(*source.notes())
        if not asked:
            note("no queries")
        elif not written and sys.stdout.isatty():
            note("no matches")

    def open(
        self, output: Output, *, documents: bool = False
    ) -> tuple["Source | None", list[Column], Iterable[Query]]:
        """Return the file, its carried columns, and the queries, which may be `documents`."""
        if self.given:
            return None, [], zip(self.given, repeat(None), repeat(()))
        # Most searches read no file, and start sooner without these.
        from edlsh_store.cli.jobs.tables import FileTable, unambiguous_names
        from edlsh_store.cli.reading.source import Source

        # No query is compared with another, so a remark about their case would be beside the point.
        options = self.read_options.for_index(casefold=True, substrings=documents)
        if not self.carry:
            source = Source(self.path, options)
            batches = (zip(each.texts, each.lines, repeat(())) for each in source.batches())
            return source, [], chain.from_iterable(batches)
        table = FileTable(self.path, options, output)
        repeats_query = table.compared if len(table.compared) == 1 and table.is_flat else []
        kept = [at for at in range(len(table.names)) if at not in repeats_query]
        *names, line_name = unambiguous_names([*(table.names[at] for at in kept), "line"])
        own = table.columns()
        columns = [Column(f"query_{line_name}")] + [
            own[at]._replace(name=f"query_{name}", essential=True)
            for at, name in zip(kept, names, strict=True)
        ]
        queries = (
            (row.text, row.line, (row.line, *(row.cells[at] for at in kept))) for row in table.rows
        )
        return table.source, columns, queries
