"""A list that is kept on disk once it is large."""

import pickle
import tempfile
from collections.abc import Iterator
from typing import Generic, Self

from edlsh_store.cli.reading.model import Item

_BYTES_IN_MEMORY = 1 << 22


class Spool(Generic[Item]):
    """A context manager. Append every item first, then iterate, one pass at a time."""

    def __enter__(self) -> Self:
        # The file has no name, so that nothing but this process can put a pickle in it.
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)
        self._count = 0
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def append(self, item: Item) -> None:
        pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
        self._count += 1

    def __iter__(self) -> Iterator[Item]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._count))
