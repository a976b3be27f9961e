"""Opens a shard, to read it with the same functions that an `Index` calls."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from edlsh_store.access.state import Access
from edlsh_store.errors import IndexNotFoundError
from edlsh_store.index import Index
from edlsh_store.settings import Settings
from edlsh_store.storage.plumbing import files
from edlsh_store.support.parallel import checked_pace

ONE_THREAD = checked_pace(1, None)
"""Dask runs a task for each shard, so a task starts no threads of its own."""


class Shard(NamedTuple):
    """All that a worker needs to open a shard."""

    directory: Path
    settings: Settings
    path: str
    """Relative to the directory."""
    first_id: int
    strings: int

    @contextmanager
    def opened(self) -> Iterator[Access]:
        try:
            index = Index.open(self.directory / self.path, immutable=True)
        except IndexNotFoundError:
            reason = f"{self.path} is missing, or out of this machine's sight"
            raise files.damaged(str(self.directory), reason) from None
        with index:
            if (len(index), index.settings) != (self.strings, self.settings):
                raise files.damaged(str(self.directory), f"{self.path} does not match the manifest")
            yield index._access
