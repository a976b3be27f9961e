"""Every error that the library raises. Each also derives from the matching built-in."""


class EdlshError(Exception):
    """The base of all errors raised by edlsh-store."""

    position: int | None = None
    """Where in a batch the item at fault is, if one is."""


class InvalidTypeError(EdlshError, TypeError):
    """An argument, or an item of a batch, has the wrong type."""


class InvalidValueError(EdlshError, ValueError):
    """An argument, or an item of a batch, is out of range or contradicts a stored setting."""


class UnknownIdError(EdlshError, KeyError):
    """No record has this id."""

    def __str__(self) -> str:
        # KeyError would print the message in quotes, as if it were the key.
        return Exception.__str__(self)


class DuplicateIdError(InvalidValueError):
    """A record has this id, or this value in the unique field, already."""


class ClosedError(EdlshError, ValueError):
    """The index, snapshot or transaction has ended, or belongs to another process."""


class ReadOnlyError(EdlshError, PermissionError):
    """A write to an index that was opened, or can only be opened, for reading."""


class IndexNotFoundError(EdlshError, FileNotFoundError):
    """There is nothing at the location."""


class IndexExistsError(EdlshError, FileExistsError):
    """There is an index at the location already."""


class NotAnIndexError(EdlshError, ValueError):
    """The location holds something other than an index."""


class FormatVersionError(EdlshError, ValueError):
    """The index was written in a newer format than this release reads."""


class DamagedIndexError(EdlshError, ValueError):
    """Stored bytes are truncated, missing or altered."""


class WriterTimeoutError(EdlshError, TimeoutError):
    """Another writer held the index for longer than the timeout."""


class StorageError(EdlshError, OSError):
    """The backend failed. The last commit is intact."""


class StorageFullError(StorageError):
    """There is no room for the write. The last commit is intact, and a retry may work."""
