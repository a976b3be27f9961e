"""The default backend: a directory that holds an LMDB database, read through a memory map."""

from edlsh_store.storage.lmdb.store import LmdbStore

__all__ = ["LmdbStore"]
