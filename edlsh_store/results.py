"""What the calls of an index return."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from edlsh_store.settings import Settings
from edlsh_store.support.arrays import Integers

RungKind = Literal["lsh", "pieces", "grams", "prefixes", "scan"]


class Record(NamedTuple):
    """A stored string, as it was given."""

    id: int
    text: str
    payload: Any


class Match(NamedTuple):
    """A stored string, and its edit distance from a query."""

    id: int
    text: str
    distance: int
    payload: Any


class Matches(NamedTuple):
    """The matches of a batch of queries, by query, and then best first."""

    query: Integers
    id: Integers
    distance: Integers


class Occurrence(NamedTuple):
    """A place where a query occurs: `text[start:end]` of a stored text, as it was given."""

    id: int
    start: int
    end: int
    distance: int


class Mention(NamedTuple):
    """A stored string that occurs in a text. `start` and `end` are offsets in that text."""

    id: int
    start: int
    end: int
    distance: int
    text: str
    payload: Any


class Occurrences(NamedTuple):
    """What a batch found, by query: occurrences best first, and mentions by start."""

    query: Integers
    id: Integers
    start: Integers
    end: Integers
    distance: Integers


class Pairs(NamedTuple):
    """A batch of a join: ids with `left < right`."""

    left: Integers
    right: Integers
    distance: Integers


class Clusters(NamedTuple):
    """Every id in ascending order, and the id that names its cluster."""

    id: Integers
    cluster: Integers


@dataclass(frozen=True, kw_only=True)
class Step:
    """The work of one query in one segment."""

    segment: int
    """The segment's position in `Stats.segments`."""
    kind: RungKind
    probes: int
    """Slots or grams looked up."""
    candidates: int
    """Postings, windows or rows that reached the filters."""
    verified: int
    """Strings whose distance was computed."""
    recall: float
    """The guaranteed probability of finding each string within the radius."""


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """How a query was answered."""

    steps: tuple[Step, ...]
    matches: tuple[Match, ...]


@dataclass(frozen=True, kw_only=True)
class Rung:
    """A radius that a segment serves from postings, or a structure that serves every radius."""

    kind: RungKind
    radius: int
    """0 for grams and prefixes, which have no radius of their own."""
    tables: int
    """Repetitions of the hash, pieces of a string, or parts that have grams or prefixes."""
    recall: float
    p: float | None
    """The hash's parameter; None for the others."""
    min_length: int
    """Shorter strings are left to the other rungs."""


@dataclass(frozen=True, kw_only=True)
class SegmentStats:
    """One segment. What its rungs do not serve is scanned."""

    strings: int
    deleted: int
    bytes: int
    rungs: tuple[Rung, ...]


@dataclass(frozen=True, kw_only=True)
class Stats:
    """The state of an index."""

    strings: int
    deleted: int
    """Deleted records whose space a merge has yet to reclaim."""
    bytes: int
    """Of the segments, deleted records included. The backend's files also hold free space."""
    generation: int
    """The number of commits."""
    format_version: int
    kernel: str
    """The instruction set in use: "portable", "avx2" or "avx512"."""
    settings: Settings
    segments: tuple[SegmentStats, ...]
