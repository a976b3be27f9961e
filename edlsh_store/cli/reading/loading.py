"""Streams a file's batches into an index, and traces a refused record back to its line."""

from array import array
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

from edlsh_store import DuplicateIdError, EdlshError, Index
from edlsh_store.cli.reading.model import Batch, InputError
from edlsh_store.cli.reading.source import Source
from edlsh_store.cli.reading.spool import Spool
from edlsh_store.cli.writing.progress import ProgressBar

_LARGEST_BACKLOG = 1 << 24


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
        self._next = next(self._batches, None)
        self._added = 0

    def into(self, index: Index, *, new_ids: bool, workers: int) -> int:
        """Add the records and return their number. Call it inside a transaction."""
        if self._next is None:
            return 0
        names = ["texts"] + ["payloads"] * (self._next.payloads is not None)
        names += ["ids"] * (self._next.ids is not None and not new_ids)
        with Spool[_Mark]() as marks, ProgressBar(f"Adding {self.source.name}") as bar:

            def progress(done: int, total: int | None) -> None:
                bar(self._added + done, None)

            batches = _marked(chain([self._next], self._batches), marks)
            while first := next(batches, None):
                columns = _Columns(chain([first], batches), names, self.source).iterators()
                try:
                    ids = index.add_many(**columns, workers=workers, progress=progress)
                except EdlshError as error:
                    clashes = isinstance(error, DuplicateIdError) and "ids" in names
                    clash = self._first_clash(marks, index) if clashes else None
                    raise clash or self._traced(error, marks) from None
                self._added += len(ids)
        return self._added

    def _traced(self, error: EdlshError, marks: Spool[_Mark]) -> Exception:
        if error.position is None:
            return error
        # The line takes the place of the position, which does not count skipped lines.
        cause = str(error).replace(f" at position {error.position}", "", 1)
        return self.source.error(cause, _line(marks, self._added + error.position))

    def _first_clash(self, marks: Spool[_Mark], index: Index) -> InputError | None:
        import numpy as np

        ids = np.concatenate([mark.ids for mark in marks])
        is_first = np.zeros(len(ids), bool)
        is_first[np.unique(ids, return_index=True)[1]] = True
        for position in range(self._added, len(ids)):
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

    The call reads thousands of texts before their payloads, which wait here. If they grow too
    large, all the iterators end at the same record, and the next call goes on from there.
    """

    def __init__(self, batches: Iterator[Batch], names: list[str], source: Source) -> None:
        self._batches = batches
        self._source = source
        # Each list of values waits with the size of the input that had been read by then.
        self._queues: dict[str, deque[tuple[int, list[Any]]]] = {name: deque() for name in names}

    def iterators(self) -> dict[str, Any]:
        return {name: chain.from_iterable(self._lists(name)) for name in self._queues}

    def _lists(self, name: str) -> Iterator[list[Any]]:
        queue = self._queues[name]
        while queue or self._deal():
            yield queue.popleft()[1]

    def _deal(self) -> bool:
        sizes = [queue[0][0] for queue in self._queues.values() if queue]
        if sizes and self._source.size - min(sizes) > _LARGEST_BACKLOG:
            self._batches = iter(())
        if (batch := next(self._batches, None)) is None:
            return False
        for name, queue in self._queues.items():
            queue.append((self._source.size, getattr(batch, name)))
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
