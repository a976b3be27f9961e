"""A backend that keeps an index in the memory of one process."""

from collections.abc import Hashable
from typing import NamedTuple, Self
from weakref import WeakSet

from edlsh_store.errors import IndexNotFoundError
from edlsh_store.storage.contract import Area, Mode, Snapshot, Store, Writer
from edlsh_store.storage.plumbing import gate
from edlsh_store.storage.plumbing.locks import WriterLock
from edlsh_store.storage.plumbing.writers import (
    BufferedWriter,
    Key,
    overtaken,
    require_writable,
    store_closed,
)


class _State(NamedTuple):
    version: object
    manifest: bytes | None
    blobs: dict[Key, bytes]


class _Contents:
    """What the handles of one store share. A commit replaces the state and never edits it."""

    def __init__(self, url: str) -> None:
        self.url = url
        self.state = _State(object(), None, {})
        self.lock = WriterLock(url)


class _MemorySnapshot(Snapshot):
    __slots__ = ("_state",)

    def __init__(self, state: _State) -> None:
        self._state: _State | None = state

    def manifest(self) -> bytes | None:
        return self._open_state().manifest

    def get(self, area: Area, name: str) -> bytes | None:
        return self._open_state().blobs.get((area, name))

    def version(self) -> Hashable:
        return self._open_state().version

    def close(self) -> None:
        self._state = None

    def _open_state(self) -> _State:
        if self._state is None:
            raise gate.ended("snapshot")
        return self._state


class _MemoryWriter(BufferedWriter):
    def __init__(self, contents: _Contents) -> None:
        super().__init__(contents.lock)
        self._contents = contents

    def _load_manifest(self) -> bytes | None:
        self._base = self._contents.state
        return self._base.manifest

    def _read(self, area: Area, name: str) -> bytes | None:
        return self._contents.state.blobs.get((area, name))

    def _publish(self, manifest: bytes) -> None:
        if self._contents.state is not self._base:
            raise overtaken(self._contents.url)
        blobs = self._base.blobs.copy()
        for key in self._dropped:
            blobs.pop(key, None)
        blobs.update(self._blobs)
        self._contents.state = _State(object(), manifest, blobs)


class MemoryStore(Store):
    """`memory://` is a fresh store. `memory://name` is shared while a handle on it is open.

    A forked child gets a copy, and from then on neither process sees the other's writes.
    """

    def __init__(self, name: str, mode: Mode, contents: _Contents) -> None:
        self._name = f"memory://{name}"
        self._mode = mode
        self._contents: _Contents | None = contents

    @classmethod
    def open(cls, address: str, mode: Mode) -> Self:
        url = f"memory://{address}"
        with gate.exclusive():
            shared = (other._contents for other in _named if other._name == url)
            contents = next(filter(None, shared), None)
            if contents is None and mode != "create":
                raise IndexNotFoundError(
                    f"there is no index at {url}: a memory store can be opened only by name, "
                    "in the process that created it, while another handle on it is open"
                )
            store = cls(address, mode, contents or _Contents(url))
            if address:
                _named.add(store)
            return store

    def snapshot(self) -> Snapshot:
        return _MemorySnapshot(self._open_contents().state)

    def writer(self, timeout: float) -> Writer:
        contents = self._open_contents()
        require_writable(self._mode, self._name)
        return _MemoryWriter(contents).start(timeout)

    def close(self) -> None:
        self._contents = None

    def _open_contents(self) -> _Contents:
        contents = self._contents
        if contents is None:
            raise store_closed(self._name)
        return contents


_named: WeakSet[MemoryStore] = WeakSet()
