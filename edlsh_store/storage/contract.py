"""What a storage backend provides: named write-once blobs in fixed areas, and one manifest."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Literal, Self, get_args

Area = Literal["meta", "functions", "strings", "postings"]
AREAS: tuple[Area, ...] = get_args(Area)

Mode = Literal["create", "write", "read", "immutable"]
"""How a store is opened.

Only "create" may make anything, and it keeps what is there. "immutable" is "read" with the
caller's word that nobody writes, so that a backend may go without locks.
"""


class Snapshot(ABC):
    """One committed state, which never changes. Any thread may use it, one at a time."""

    __slots__ = ()

    @abstractmethod
    def manifest(self) -> bytes | None:
        """Return the manifest, or None if nothing has been committed."""

    @abstractmethod
    def get(self, area: Area, name: str) -> bytes | memoryview | None:
        """Return a blob, or None if there is none of that name."""

    @abstractmethod
    def close(self) -> None:
        """Release the state. Closing twice is harmless."""

    def version(self) -> Hashable:
        """Return a value that is equal for two snapshots only if `manifest` and `mapping` are.

        Every query asks for it, so override it if there is something cheaper than the manifest.
        """
        return self.manifest(), self.mapping()

    def mapping(self) -> Hashable:
        """Identify the memory that `get` lends, if it returns views that do not own theirs.

        The index keeps the results of `get`, and reads one again only under an open snapshot
        or writer that still holds that blob and reports an equal mapping.
        """
        return None

    def verify_structure(self) -> None:  # noqa: B027
        """Raise `DamagedIndexError` if the backend's own bookkeeping is damaged.

        `Index.check` calls this before it reads any blob, perhaps while another process writes.
        The index verifies the blobs and the manifest itself.
        """

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Writer(Snapshot):
    """The latest state, plus changes that nobody else sees until `commit`.

    `get` sees the writer's own changes. `put` and `drop` may change `mapping`. `close` without
    `commit` discards everything. Only the thread that made a writer uses it.
    """

    __slots__ = ()

    @abstractmethod
    def put(self, area: Area, name: str, blob: bytes) -> None:
        """Add a blob under a name that is not in use: 1 to 200 ASCII letters, digits, . or -."""

    @abstractmethod
    def drop(self, area: Area, name: str) -> None:
        """Remove a blob, whether committed earlier or put by this writer."""

    @abstractmethod
    def commit(self, manifest: bytes) -> None:
        """Publish the blobs, the drops and the manifest together, durably. `close` follows."""


class Store(ABC):
    """A place that holds one index. It is shared by threads, and survives `fork`."""

    @classmethod
    @abstractmethod
    def open(cls, address: str, mode: Mode) -> Self:
        """Open the store at `address`: what follows `scheme://` in a URL.

        Raise `IndexNotFoundError` if it is missing and `mode` is not "create".
        """

    @abstractmethod
    def snapshot(self) -> Snapshot:
        """Return the latest committed state, without waiting for a writer."""

    @abstractmethod
    def writer(self, timeout: float) -> Writer:
        """Become the only writer among all threads and processes.

        Raise `WriterTimeoutError` after `timeout` seconds. The lock dies with its holder.
        """

    @abstractmethod
    def close(self) -> None:
        """Release the store. What open snapshots have lent stays readable until they close."""

    def url(self) -> str | None:
        """Return a URL by which other processes open this store, or None if they cannot."""
        return None
