"""A persistent, embedded index that finds the strings within a few edits of a query.

The public interface is what this module exports, `edlsh_store.lsh`, `edlsh_store.storage` with
its `conformance` suite, `edlsh_store.frames` and `edlsh_store.dask`. Every other module is private.
"""

from edlsh_store import lsh
from edlsh_store.costs import Costs
from edlsh_store.errors import (
    ClosedError,
    DamagedIndexError,
    DuplicateIdError,
    EdlshError,
    FormatVersionError,
    IndexExistsError,
    IndexNotFoundError,
    InvalidTypeError,
    InvalidValueError,
    NotAnIndexError,
    ReadOnlyError,
    StorageError,
    StorageFullError,
    UnknownIdError,
    WriterTimeoutError,
)
from edlsh_store.index import Index
from edlsh_store.results import (
    Clusters,
    Explanation,
    Match,
    Matches,
    Mention,
    Occurrence,
    Occurrences,
    Pairs,
    Record,
    Rung,
    SegmentStats,
    Stats,
    Step,
)
from edlsh_store.settings import Settings

__version__ = "1.2.0"

__all__ = [
    "ClosedError",
    "Clusters",
    "Costs",
    "DamagedIndexError",
    "DuplicateIdError",
    "EdlshError",
    "Explanation",
    "FormatVersionError",
    "Index",
    "IndexExistsError",
    "IndexNotFoundError",
    "InvalidTypeError",
    "InvalidValueError",
    "Match",
    "Matches",
    "Mention",
    "NotAnIndexError",
    "Occurrence",
    "Occurrences",
    "Pairs",
    "ReadOnlyError",
    "Record",
    "Rung",
    "SegmentStats",
    "Settings",
    "Stats",
    "Step",
    "StorageError",
    "StorageFullError",
    "UnknownIdError",
    "WriterTimeoutError",
    "lsh",
]
