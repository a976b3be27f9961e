"""Streams a file's batches into an index, and traces a refused record back to its line."""

from array import array
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

from edlsh_store import DuplicateIdError, Index
from edlsh_store.cli.reading.model import Batch, InputError
from edlsh_store.cli.reading.source import Source
from edlsh_store.cli.reading.spool import Spool
from edlsh_store.cli.writing.progress import ProgressBar


class _Mark(NamedTuple):
    """What is kept of a batch, for an error that comes after the batch has gone."""

    position: int
    lines: Sequence[int]
    ids: Sequence[int]


class Load:
    """One file on its way into an index. Making it reads the first batch, and so the header."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._batches = source.batches()
        self._first = next(self._batches, None)

    def into(self, index: Index, *, new_ids: bool, workers: int) -> int:
        """Add the records and return their number."""
        if self._first is None:
            return 0
        names = ["texts"] + ["payloads"] * (self._first.payloads is not None)
        names += ["ids"] * (self._first.ids is not None and not new_ids)
        with Spool[_Mark]() as marks, ProgressBar(f"Adding {self.source.name}") as progress:
            columns = _Columns(_marked(chain([self._first], self._batches), marks), names)
            with self.source.naming_lines(lambda position: _line(marks, position)):
                try:
                    ids = index.add_many(**columns.iterators(), workers=workers, progress=progress)
                except DuplicateIdError:
                    if "ids" in names and (clash := self._first_clash(marks, index)):
                        raise clash from None
                    raise
        return len(ids)

    def _first_clash(self, marks: Spool[_Mark], index: Index) -> InputError | None:
        import numpy as np

        ids = np.concatenate([mark.ids for mark in marks])
        is_first = np.zeros(len(ids), bool)
        is_first[np.unique(ids, return_index=True)[1]] = True
        for position in range(len(ids)):
            id = int(ids[position])
            if not is_first[position]:
                holder = f"line {_line(marks, int(np.argmax(ids == id)))}"
            elif id in index:
                holder = "the index or an earlier file"
            else:
                continue
            cause = f"{holder} has the id {id} already; --new-ids numbers the records afresh"
            return self.source.error(cause, _line(marks, position))
        return None


class _Columns:
    """Deals batches out to the iterators that `add_many` takes, running no Python code per record.

    Unlike `itertools.tee`, it keeps nothing that every iterator has passed.
    """

    def __init__(self, batches: Iterator[Batch], names: list[str]) -> None:
        self._batches = batches
        self._queues: dict[str, deque[list[Any]]] = {name: deque() for name in names}

    def iterators(self) -> dict[str, Any]:
        return {name: chain.from_iterable(self._lists(name)) for name in self._queues}

    def _lists(self, name: str) -> Iterator[list[Any]]:
        queue = self._queues[name]
        while queue or self._deal():
            yield queue.popleft()

    def _deal(self) -> bool:
        if (batch := next(self._batches, None)) is None:
            return False
        for name, queue in self._queues.items():
            queue.append(getattr(batch, name))
        return True


def _marked(batches: Iterator[Batch], marks: Spool[_Mark]) -> Iterator[Batch]:
    position = 0
    for batch in batches:
        marks.append(_Mark(position, batch.lines, array("q", batch.ids or ())))
        position += len(batch.texts)
        yield batch


def _line(marks: Spool[_Mark], position: int) -> int:
    mark = next(mark for mark in marks if position < mark.position + len(mark.lines))
    return mark.lines[position - mark.position]
