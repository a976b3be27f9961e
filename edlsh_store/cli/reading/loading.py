"""Streams a file's batches into an index, and traces a refused record back to its line."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, tee
from operator import itemgetter
from typing import Any

from edlsh_store import DuplicateIdError, EdlshError, Index
from edlsh_store.cli.reading.model import Batch
from edlsh_store.cli.reading.source import Source
from edlsh_store.cli.writing.progress import ProgressBar


class Load:
    """One file on its way into an index. Making it reads the first batch, and so the header."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._batches = source.batches()
        self._first = next(self._batches, None)
        self._starts: list[int] = []
        self._lines: list[Sequence[int]] = []
        self._ids = array("q")

    def into(self, index: Index, *, new_ids: bool, workers: int) -> int:
        """Add the records and return their number."""
        if self._first is None:
            return 0
        with_ids = self._first.ids is not None and not new_ids
        columns = self._columns(self._first, with_ids)
        try:
            with ProgressBar(f"Adding {self.source.name}") as progress:
                return len(index.add_many(**columns, workers=workers, progress=progress))
        except DuplicateIdError:
            self._refuse_first_duplicate(index)
            raise
        except EdlshError as error:
            if error.position is None:
                raise
            # The line takes the place of the position, which does not count skipped lines.
            cause = str(error).replace(f" at position {error.position}", "", 1)
            raise self.source.error(cause, self._line(error.position)) from None

    def _columns(self, first: Batch, with_ids: bool) -> dict[str, Any]:
        """Make the arguments of `add_many` from iterators that run no Python code per record."""
        batches = self._tracked(chain([first], self._batches))
        names = ["texts"] + ["payloads"] * (first.payloads is not None) + ["ids"] * with_ids
        if len(names) == 1:
            return {"texts": chain.from_iterable(batch.texts for batch in batches)}
        records = chain.from_iterable(
            zip(*(getattr(batch, name) for name in names), strict=True) for batch in batches
        )
        copies = tee(records, len(names))
        return {name: map(itemgetter(at), copies[at]) for at, name in enumerate(names)}

    def _tracked(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        position = 0
        for batch in batches:
            self._starts.append(position)
            self._lines.append(batch.lines)
            self._ids.extend(batch.ids or ())
            position += len(batch.texts)
            yield batch

    def _refuse_first_duplicate(self, index: Index) -> None:
        positions: dict[int, int] = {}
        for position, id in enumerate(self._ids):
            if (first := positions.setdefault(id, position)) != position:
                holder = f"line {self._line(first)}"
            elif id in index:
                holder = "the index or an earlier file"
            else:
                continue
            cause = f"{holder} has the id {id} already; --new-ids numbers the records afresh"
            raise self.source.error(cause, self._line(position)) from None

    def _line(self, position: int) -> int:
        batch = bisect_right(self._starts, position) - 1
        return self._lines[batch][position - self._starts[batch]]
