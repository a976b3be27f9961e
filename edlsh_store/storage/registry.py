"""Finds the backend for a location."""

import os
import re
from functools import cache
from typing import get_args

from edlsh_store.errors import InvalidTypeError, InvalidValueError, StorageError
from edlsh_store.storage.contract import Mode, Store
from edlsh_store.storage.lmdb import LmdbStore

ENTRY_POINT_GROUP = "edlsh_store.storage"

# A scheme has two characters or more, which leaves C://data to be a path.
_URL = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+)://(.*)", re.DOTALL)


def open_store(location: str | os.PathLike[str], mode: Mode) -> Store:
    """Open the store at a URL, or the LMDB store at a path. A path object is never a URL."""
    if mode not in get_args(Mode):
        raise InvalidValueError(f"mode must be one of {get_args(Mode)}, not {mode!r}")
    if not isinstance(location, str | os.PathLike):
        raise InvalidTypeError(f"a location is a path or a URL, not {type(location).__name__}")
    if isinstance(location, str) and (url := _URL.fullmatch(location)):
        return _backend(url[1].lower()).open(url[2], mode)
    return LmdbStore(os.fsdecode(location), mode)


@cache
def _backend(scheme: str) -> type[Store]:
    # Looking up entry points takes far longer than opening an index, and every unpickled LMDB
    # index reopens by its URL. So that scheme is not looked up.
    if scheme == "lmdb":
        return LmdbStore
    from importlib.metadata import entry_points

    registered = entry_points(group=ENTRY_POINT_GROUP)
    if scheme not in registered.names:
        known = ", ".join(f"{name}://" for name in sorted(registered.names | {"lmdb"}))
        raise InvalidValueError(
            f"no storage backend has the scheme {scheme}://. The known schemes are {known}; "
            "install the plugin that provides this one"
        )
    entry = registered[scheme]
    try:
        backend = entry.load()
    except Exception as error:
        raise StorageError(
            f"the plugin for {scheme}:// ({entry.value}) failed to load: {error!r}"
        ) from error
    if not (isinstance(backend, type) and issubclass(backend, Store)):
        raise StorageError(f"the plugin for {scheme}:// ({entry.value}) is not a subclass of Store")
    return backend
