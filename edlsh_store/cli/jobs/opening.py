"""Opens or creates the index that `edlsh add` writes to, and leaves none behind on failure."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from edlsh_store import EdlshError, Index, IndexNotFoundError, Settings
from edlsh_store.storage.plumbing.files import path_in_url

_WAIT_TO_REMOVE = 1.0


def stored_settings(location: str) -> Settings | None:
    """Return the settings of the index at a location, or None if there is none yet."""
    try:
        with Index.open(location, readonly=True) as index:
            return index.settings
    except IndexNotFoundError:
        return None


@contextmanager
def index_for_adding(location: str, settings: dict[str, Any]) -> Iterator[Index]:
    """Yield the index. If the block fails, remove one that this call made and nobody filled."""
    path = _local_path(location)
    if path is None:
        with Index.create(location, exist_ok=True, **settings) as index:
            yield index
        return
    missing = [part for part in (path, *path.parents) if not os.path.lexists(part)]
    is_new = bool(missing) or not _files(path)
    index = Index.create(location, exist_ok=True, **settings)
    try:
        with index:
            yield index
    except BaseException:
        if is_new:
            with suppress(EdlshError, OSError):
                _remove_if_empty(location, path, missing)
        raise


def _local_path(location: str) -> Path | None:
    """Return where a built-in backend keeps its files. A plugin's storage is left to it."""
    scheme, separator, address = location.partition("://")
    # One letter is a drive, as in C://data.
    if not separator or len(scheme) == 1:
        return Path(os.path.realpath(location))
    is_built_in = scheme.lower() in ("lmdb", "sqlite")
    return Path(os.path.realpath(path_in_url(address))) if is_built_in else None


def _files(path: Path) -> list[Path]:
    """List an index's files, with the one that holds its data first."""
    if path.is_dir():
        return sorted(path.iterdir())
    beside = (path.with_name(path.name + suffix) for suffix in ("", "-wal", "-shm"))
    return [file for file in beside if file.exists()]


def _remove_if_empty(location: str, path: Path, missing: list[Path]) -> None:
    # Holding the writer's lock, nobody can commit between the count and the removal.
    with Index.open(location, timeout=_WAIT_TO_REMOVE) as index, index.transaction():
        if len(index):
            return
        if sys.platform != "win32":
            _remove(path, missing)
            return
    # Windows removes no open file. So ours must be closed, and another writer's stops the removal.
    _remove(path, missing)


def _remove(path: Path, missing: list[Path]) -> None:
    for file in _files(path):
        file.unlink()
    for directory in filter(Path.is_dir, missing):
        directory.rmdir()
