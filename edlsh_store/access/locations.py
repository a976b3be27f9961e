"""Finds, or founds, the index at a location."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from edlsh_store.errors import (
    IndexExistsError,
    IndexNotFoundError,
    InvalidTypeError,
    InvalidValueError,
)
from edlsh_store.segments.manifest import Manifest, decode_manifest
from edlsh_store.settings import Settings
from edlsh_store.storage import Mode, Store, Writer, open_store
from edlsh_store.support.arguments import describe

Location = str | os.PathLike[str] | Store


@contextmanager
def opening(location: Location, mode: Mode) -> Iterator[Store]:
    """Yield the store, and close it again if the block fails. A caller's own is never closed."""
    if not isinstance(location, str | os.PathLike | Store):
        raise InvalidTypeError(
            f"location must be a path, a URL or a store, not {describe(location)}"
        )
    store = location if isinstance(location, Store) else open_store(location, mode)
    try:
        yield store
    except BaseException:
        if store is not location:
            store.close()
        raise


def read_manifest(store: Store, location: Location) -> Manifest:
    with store.snapshot() as snapshot:
        encoded = snapshot.manifest()
    if encoded is None:
        raise IndexNotFoundError(f"there is no index at {location}; Index.create makes one")
    return decode_manifest(bytes(encoded))


def fill_if_empty(store: Store, timeout: float, fill: Callable[[Writer], object]) -> bool:
    """Let `fill` make the first commit, unless another process has or does so first."""
    # Looking first means that finding an index never waits for its writer.
    with store.snapshot() as snapshot:
        if snapshot.manifest() is not None:
            return False
    with store.writer(timeout) as writer:
        if writer.manifest() is not None:
            return False
        fill(writer)
    return True


def occupied(location: Location, remedy: str) -> IndexExistsError:
    return IndexExistsError(f"there is an index at {location} already; {remedy}")


def refuse_contradictions(stored: Settings, wanted: Settings, given: Mapping[str, object]) -> None:
    for name in given:
        if getattr(stored, name) != getattr(wanted, name):
            raise InvalidValueError(
                f"the index has {name}={getattr(stored, name)!r}, not {getattr(wanted, name)!r}; "
                "settings cannot change, so leave it out or create another index"
            )
