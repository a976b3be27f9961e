"""What every step of writing a segment needs."""

from collections import deque
from collections.abc import Callable
from typing import Protocol

from edlsh_store.segments.blobs import BlobName
from edlsh_store.settings import Settings
from edlsh_store.storage import Snapshot
from edlsh_store.support.parallel import idle


class Sink(Protocol):
    """Where new blobs go."""

    @property
    def source(self) -> Snapshot:
        """Sees every blob that has been put. A `put` may change it, and its mapping."""

    def put(self, name: BlobName, blob: bytes) -> None: ...

    def rest(self) -> None:
        """Mark a pause in which no view of storage is in use. It may change `source` too."""


class Workshop:
    def __init__(
        self,
        sink: Sink,
        settings: Settings,
        workers: int = 1,
        heartbeat: Callable[[], object] = idle,
        fineness: int = 1,
        *,
        is_legacy: bool,
    ) -> None:
        self.is_legacy = is_legacy
        """Whether all that is written must fit format 2."""
        self.sink, self.settings, self.workers = sink, settings, workers
        self.heartbeat = heartbeat
        """Called between steps, in the calling thread. It may raise to stop the work."""
        self.fineness = fineness
        """Parts are this many times smaller than full ones, and so are the pauses they cause."""
        self.backlog: deque[tuple[BlobName, bytes]] = deque()
        """Sealed blobs, which any thread may add. They wait until storing can overlap work."""

    def flush(self) -> None:
        """Put the backlog in the sink. Only the calling thread may, and it keeps no view."""
        while self.backlog:
            self.sink.put(*self.backlog.popleft())

    def rest(self) -> None:
        """Pause between steps. No view of storage may be kept across this."""
        self.heartbeat()
        self.sink.rest()
