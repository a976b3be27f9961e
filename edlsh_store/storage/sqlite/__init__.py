"""A backend that keeps an index in one SQLite file, in write-ahead-log mode."""

from edlsh_store.storage.sqlite.store import SqliteStore

__all__ = ["SqliteStore"]
