"""Buffers in, buffers out, all little-endian. Unsound stored bytes raise `DamagedIndexError`."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, final

from numpy.typing import NDArray

from edlsh_store.results import Match, RungKind

_Buffer: TypeAlias = bytes | memoryview | NDArray[Any]
_Tuple = TypeVar("_Tuple", bound=tuple[Any, ...])

def supported() -> tuple[str, ...]:
    """Name the instruction sets that this CPU runs, slowest first."""

def select(name: str, /) -> None: ...
def selected() -> str: ...
def gather(source: _Buffer, starts: _Buffer, sizes: _Buffer, out: NDArray[Any], /) -> None:
    """Fill `out` with spans of `source`, given by int64 starts and sizes."""

def unite(parents: NDArray[Any], left: _Buffer, right: _Buffer, /) -> None:
    """Join the trees of each pair of int64 nodes. A root is its tree's smallest node."""

@final
class Strings:
    def __new__(cls, runs: _Buffer, text: _Buffer, /) -> Strings:
        """At least eight bytes must follow the last string in `text`."""

    def __len__(self) -> int: ...
    def first_row(self, length: int, /) -> int:
        """Count the rows that are shorter than `length`."""

    def signatures(self, start: int, stop: int, /) -> bytes: ...
    def sketches(self, start: int, stop: int, /) -> bytes: ...
    def cut(self, rows: _Buffer, out: NDArray[Any], /) -> None:
        """Fingerprint the pieces of uint32 `rows` into uint32[pieces][rows]."""

    def hash(
        self, functions: tuple[_Buffer, ...], threshold: int, rows: _Buffer, out: NDArray[Any], /
    ) -> None:
        """Fingerprint uint32 `rows` by the paper's hash into uint32[repetitions][rows]."""

@final
class Segment:
    def __new__(
        cls,
        strings: Strings,
        ids: _Buffer,
        order: _Buffer,
        signatures: _Buffer,
        sketches: _Buffer,
        originals: _Buffer,
        payloads: _Buffer,
        unpack: Callable[[bytes], object],
        /,
    ) -> Segment: ...
    def record(self, row: int, kind: type[_Tuple], /) -> _Tuple:
        """Return the row's (id, text, payload) as a named tuple."""

    def find(self, ids: _Buffer, /) -> bytes:
        """Return the int64 row of each int64 id, or -1."""

    def from_id(self, first_id: int, most: int, /) -> bytes:
        """Return int64 pairs (id, row) in ascending order of id."""

@final
class Tables:
    def __new__(
        cls,
        tables: tuple[_Buffer, ...],
        first_row: int,
        rows: int,
        with_signatures: bool,
        functions: tuple[_Buffer, ...] = ...,
        threshold: int = ...,
        /,
    ) -> Tables: ...
    @staticmethod
    def size(rows: int, with_signatures: bool, /) -> int: ...
    @staticmethod
    def build(fingerprints: _Buffer, signatures: _Buffer, /) -> bytes:
        """Make one table. `signatures` is empty, or has one for each fingerprint."""

@final
class Searcher:
    """Matches within `radius` are sought, and those met within `reach` are accepted too.

    A `limit` of 0 means none. Batches return where they stopped, which may be early but is past
    `start`, and int64 triples. They raise soon after another thread adds to `cancelled`.
    """

    def __new__(
        cls,
        routes: tuple[tuple[Segment, bytes, Tables | None, Tables | None, int], ...],
        radius: int,
        kind: type[Match],
        /,
    ) -> Searcher:
        """A route is (segment, bitmap of dead rows, pieces, hash, the hash's cost in postings)."""

    def search(self, key: str, reach: int, limit: int, any: bool = ..., /) -> list[Match]: ...
    def steps(self, key: str, /) -> list[tuple[RungKind, int, int, int]]:
        """Search, and return (kind, probes, candidates, verified) for each route."""

    def search_many(
        self,
        keys: tuple[str, ...],
        reach: int,
        limit: int,
        start: int,
        stop: int,
        cancelled: list[bool],
        /,
    ) -> tuple[int, bytes]:
        """Triples are (position, id, distance)."""

    def join(
        self, route: int, start: int, stop: int, cancelled: list[bool], /
    ) -> tuple[int, bytes]:
        """Pair these rows with all later ones. Triples are (smaller id, larger id, distance)."""
