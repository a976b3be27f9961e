"""What the built-in backends' writers share: changes wait in memory, under the writer's lock."""

import re
from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import Self

from edlsh_store.errors import ClosedError, InvalidValueError, ReadOnlyError, StorageError
from edlsh_store.storage.contract import AREAS, Area, Mode, Writer
from edlsh_store.storage.plumbing import gate
from edlsh_store.storage.plumbing.locks import Claim, WriterLock
from edlsh_store.support.threads import caller

Key = tuple[Area, str]

STAGE_BYTES = 32 << 20
"""How much a writer buffers before it moves its blobs to disk."""

# What a buffered blob costs besides its bytes, so that a flood of tiny ones is bounded too.
_BLOB_OVERHEAD = 256
_NAME = re.compile(r"[A-Za-z0-9.-]{1,200}")


def require_writable(mode: Mode, name: str) -> None:
    if mode not in ("create", "write"):
        raise ReadOnlyError(f"{name} was opened read-only; open it for writing instead")


def store_closed(name: str) -> ClosedError:
    return ClosedError(f"{name} is closed; open it again")


def overtaken(name: str) -> StorageError:
    return StorageError(
        f"something else wrote to {name} while this write held its lock, so this write was "
        "refused and nothing is lost; try again. Locks fail like this on a network file system, "
        "or if an index's files are removed while it is open"
    )


class BufferedWriter(Writer):
    """Collects changes, and hands them to the backend all at once.

    The lock is not the only defence. Whenever a backend stores anything, it first makes sure, in
    the same transaction, that nobody else has since this writer began, or it raises `overtaken`.
    """

    def __init__(self, lock: WriterLock) -> None:
        self._lock = lock
        self._claim: Claim | None = lock.claim(self)
        self._caller = caller()
        self._blobs: dict[Key, bytes] = {}
        self._dropped: set[Key] = set()
        self._manifest: bytes | None = None
        self._committed = False

    @abstractmethod
    def _load_manifest(self) -> bytes | None:
        """Prepare to write, now that the lock is held, and return the latest manifest."""

    @abstractmethod
    def _read(self, area: Area, name: str) -> bytes | memoryview | None:
        """Return a blob that is not in the buffer."""

    @abstractmethod
    def _publish(self, manifest: bytes) -> None:
        """Remove `_dropped`, then store `_blobs` and the manifest, as one commit."""

    def start(self, timeout: float) -> Self:
        """Wait for the lock, and become usable."""
        try:
            assert self._claim is not None
            self._lock.acquire(self._claim, timeout)
            self._manifest = self._load_manifest()
            return self
        except BaseException:
            self.close()
            raise

    def manifest(self) -> bytes | None:
        self._require_open()
        return self._manifest

    def get(self, area: Area, name: str) -> bytes | memoryview | None:
        self._require_open()
        key = area, name
        if key in self._blobs or key in self._dropped:
            return self._blobs.get(key)
        return self._read(area, name)

    def put(self, area: Area, name: str, blob: bytes) -> None:
        self._require_changeable()
        if area not in AREAS or not _NAME.fullmatch(name):
            raise InvalidValueError(
                f"cannot store {name!r} in {area!r}: the areas are {', '.join(AREAS)}, "
                "and a name is 1 to 200 ASCII letters, digits, . or -"
            )
        self._blobs[area, name] = bytes(blob)

    def drop(self, area: Area, name: str) -> None:
        self._require_changeable()
        if self._blobs.pop((area, name), None) is None:
            self._dropped.add((area, name))

    def commit(self, manifest: bytes) -> None:
        self._require_changeable()
        manifest = bytes(manifest)
        self._publish(manifest)
        self._committed = True
        self._manifest = manifest

    def close(self) -> None:
        if self._claim is not None:
            self._lock.release(self._claim)
            self._claim = None
        self._blobs = {}

    def _require_open(self) -> None:
        if not gate.settled[0]:
            gate.notice_fork()
        if self._claim is None or not self._lock.is_first(self._claim):
            raise gate.ended("writer")

    def _require_changeable(self) -> None:
        self._require_open()
        if self._committed:
            raise ClosedError("this writer has committed; close it and begin another")
        if caller() is not self._caller:
            raise InvalidValueError("only the thread that began a write may continue it")


class StagingWriter(BufferedWriter):
    """Moves a full buffer to disk in a transaction of its own, which bounds memory.

    The backend marks such blobs as staged, and snapshots do not see them. A commit clears the
    marks. Any that the next writer finds belong to a write that never committed, and it sweeps
    them away. No transaction of the backend outlasts a call, so a fork never inherits one.
    """

    def __init__(self, lock: WriterLock) -> None:
        super().__init__(lock)
        self._buffered = 0
        # A key goes in before it is staged, since Ctrl-C may strike just after the staging commits.
        self._maybe_staged: set[Key] = set()

    @abstractmethod
    def _stage(self, blobs: Mapping[Key, bytes], dropped: Collection[Key]) -> list[Key]:
        """Remove those of `dropped` that are staged, then stage each blob whose name is free.

        Return the keys that were staged. The rest would replace what readers can see.
        """

    def put(self, area: Area, name: str, blob: bytes) -> None:
        super().put(area, name, blob)
        self._buffered += len(blob) + _BLOB_OVERHEAD
        if self._buffered > STAGE_BYTES:
            self._maybe_staged.update(self._blobs)
            for key in self._stage(self._blobs, self._dropped & self._maybe_staged):
                self._dropped.discard(key)
                del self._blobs[key]
            self._buffered = 0

    def drop(self, area: Area, name: str) -> None:
        key = area, name
        freed = len(self._blobs[key]) + _BLOB_OVERHEAD if key in self._blobs else 0
        super().drop(area, name)
        self._buffered -= freed
        if key in self._maybe_staged:
            self._dropped.add(key)
