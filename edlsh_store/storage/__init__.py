"""Where an index keeps its bytes: the contract for backends, and the way to open one."""

from edlsh_store.storage.contract import AREAS, Area, Mode, Snapshot, Store, Writer
from edlsh_store.storage.registry import open_store

__all__ = ["AREAS", "Area", "Mode", "Snapshot", "Store", "Writer", "open_store"]
