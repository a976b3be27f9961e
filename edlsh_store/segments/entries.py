"""What the manifest says of each segment, and the names of its blobs."""

import re
import sys
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

import msgpack

from edlsh_store.lsh.functions import GRID, GROUP
from edlsh_store.segments.blobs import BlobName
from edlsh_store.settings import LARGEST_MAX_RADIUS
from edlsh_store.support.caching import cached_property

ID_LIMIT = 2**63
MOST_TABLES = 2**24

_NAME = re.compile("[0-9a-f]{16}")
_EXTRA = re.compile("weights|field[0-9]{1,9}|grams|prefixes|words")
_MOST_SLICE_BITS = 16
# The items that a part and a table set have in format 2.
_PART_ITEMS, _SET_ITEMS = 9, 8

Signatures = Literal["none", "folded", "whole"]
"""How much of its row's signature a posting carries."""


class TableSet(NamedTuple):
    """Posting tables over a segment's strings from `min_length` to `max_length`.

    They serve `radius`, and any radius below it.
    """

    kind: Literal["pieces", "lsh"]
    radius: int
    tables: int
    min_length: int
    threshold: int = 0
    steps: int = 0
    costs: tuple[int, ...] = ()
    """For each radius from 1, the piece postings that take as long to read as this hash."""
    slice_bits: int = 0
    """Each table is stored as 2 ** slice_bits blobs."""
    signatures: Signatures = "none"
    max_length: int | None = None
    cuts: bytes = b""
    """For the lengths that are not cut evenly: uint16 lines of a length and its cuts."""

    @property
    def lengths(self) -> range:
        return range(
            self.min_length, sys.maxsize if self.max_length is None else self.max_length + 1
        )

    @property
    def fits_format_2(self) -> bool:
        return self == _as_in_format_2(*self[:_SET_ITEMS])

    def function_blobs(self, tables: int) -> list[BlobName]:
        """Name the underlying functions of the first `tables`. Segments share them."""
        groups = -(-tables // GROUP) if self.kind == "lsh" else 0
        return [BlobName("functions", f"{self.steps}.{group}") for group in range(groups)]

    def table_blobs(self, segment: str, tables: range) -> list[BlobName]:
        """Name the slices of these tables, table by table."""
        slices = [f".{number}" for number in range(1 << self.slice_bits)]
        stem = f"{segment}.{self.kind}{self.radius}"
        stem += "" if self.max_length is None else f"-{self.max_length}"
        return [
            BlobName("postings", f"{stem}.{table}{suffix}")
            for table in tables
            for suffix in (slices if self.slice_bits else [""])
        ]


class PartEntry(NamedTuple):
    """Records that are stored together, and deleted through one bitmap."""

    name: str
    rows: int
    string_bytes: int
    min_id: int
    max_id: int
    dead: int = 0
    tombstones: str | None = None
    extras: tuple[str, ...] = ()
    """The kinds of its other blobs: weights, fields, and the rungs that belong to one part."""
    extra_bytes: int = 0
    is_checked: bool = False
    """Whether its strings blob is of format 3, in which each record has a check."""

    @property
    def live(self) -> int:
        return self.rows - self.dead

    @property
    def strings_blob(self) -> BlobName:
        return BlobName("strings", self.name)

    @property
    def tombstones_blob(self) -> BlobName:
        return BlobName("meta", f"{self.name}.{self.tombstones}")

    def extra_blob(self, kind: str) -> BlobName:
        return BlobName("postings", f"{self.name}.{kind}")

    def blobs(self) -> list[BlobName]:
        tombstones = [self.tombstones_blob] if self.tombstones else []
        return [self.strings_blob, *tombstones, *map(self.extra_blob, self.extras)]


@dataclass(frozen=True, eq=False)
class SegmentEntry:
    """Parts, and the posting tables that span them."""

    name: str
    parts: tuple[PartEntry, ...]
    table_sets: tuple[TableSet, ...] = ()
    """Those of each kind are in ascending order of radius."""
    posting_bytes: int = 0

    @cached_property
    def rows(self) -> int:
        return sum(part.rows for part in self.parts)

    @cached_property
    def live(self) -> int:
        return sum(part.live for part in self.parts)

    @property
    def dead(self) -> int:
        return self.rows - self.live

    @cached_property
    def string_bytes(self) -> int:
        return sum(part.string_bytes for part in self.parts)

    @property
    def bytes(self) -> int:
        return self.string_bytes + self.posting_bytes + sum(p.extra_bytes for p in self.parts)

    @cached_property
    def blobs(self) -> frozenset[BlobName]:
        names = [name for part in self.parts for name in part.blobs()]
        for table_set in self.table_sets:
            names += table_set.function_blobs(table_set.tables)
            names += table_set.table_blobs(self.name, range(table_set.tables))
        return frozenset(names)

    @cached_property
    def format_version(self) -> int:
        """The oldest format that can hold it."""
        first, *others = self.parts
        if any(part.is_checked for part in self.parts) or not all(
            table_set.fits_format_2 for table_set in self.table_sets
        ):
            return 3
        sliced = any(table_set.slice_bits for table_set in self.table_sets)
        return 2 if first.name != self.name or others or first.extras or sliced else 1


def pack_entry(entry: SegmentEntry) -> bytes:
    """Return the entry's form in a manifest. It is kept, because every commit writes them all."""
    packed: bytes | None = vars(entry).get("packed")
    if packed is None:
        values: tuple[object, ...] = entry.name, entry.parts, entry.table_sets, entry.posting_bytes
        if entry.format_version == 2:
            parts = [part[:_PART_ITEMS] for part in entry.parts]
            sets = [table_set[:_SET_ITEMS] for table_set in entry.table_sets]
            values = entry.name, parts, sets, entry.posting_bytes
        elif entry.format_version == 1:
            name, rows, string_bytes, min_id, max_id, dead, tombstones, *_ = entry.parts[0]
            sizes = rows, string_bytes, entry.posting_bytes, min_id, max_id
            values = (
                name,
                *sizes,
                [each[: _SET_ITEMS - 1] for each in entry.table_sets],
                dead,
                tombstones,
            )
        packed = vars(entry)["packed"] = msgpack.packb(values)
    return packed


def unpack_entry(values: tuple[Any, ...]) -> SegmentEntry:
    """Read an entry of any format. Raises `TypeError` or `ValueError` if it is unsound."""
    if len(values) == 4:
        name, parts, table_sets, posting_bytes = values
    else:
        name, rows, string_bytes, posting_bytes, min_id, max_id, table_sets, *deletions = values
        dead, tombstones = deletions
        parts = [(name, rows, string_bytes, min_id, max_id, dead, tombstones)]
    entry = SegmentEntry(
        name,
        tuple(_checked_part(PartEntry(*part)) for part in parts),
        tuple(_checked_table_set(*table_set) for table_set in table_sets),
        posting_bytes,
    )
    require(_NAME.fullmatch(name), "a segment's name")
    require(_are_counts(posting_bytes) and entry.live and entry.rows < 2**31, "a segment's sizes")
    # A slice has four bytes at least, and each is listed by name before any is looked for.
    slices = sum(table_set.tables << table_set.slice_bits for table_set in entry.table_sets)
    require(4 * slices <= posting_bytes, "a segment's rungs")
    return entry


def require(condition: object, subject: str) -> None:
    if not condition:
        raise ValueError(f"{subject} cannot be right")


def _checked_part(part: PartEntry) -> PartEntry:
    _, *numbers, tombstones, extras, extra_bytes, is_checked = part
    require(type(is_checked) is bool, "a part's format")
    require(_are_counts(*numbers, extra_bytes) and 0 < part.rows >= part.dead, "a part's sizes")
    require(_NAME.fullmatch(part.name) and type(extras) is tuple, "a part's name")
    require(all(map(_EXTRA.fullmatch, part.extras)), "a part's blobs")
    sound = _NAME.fullmatch(part.tombstones or "") if part.dead else tombstones is None
    require(sound, "a part's tombstones")
    return part


def _as_in_format_2(*items: Any) -> TableSet:
    table_set = TableSet(*items)
    has_signatures = table_set.kind == "pieces" and table_set.radius != 0
    return table_set._replace(signatures="whole" if has_signatures else "none")


def _checked_table_set(*items: Any) -> TableSet:
    table_set = TableSet(*items) if len(items) > _SET_ITEMS else _as_in_format_2(*items)
    kind, radius, tables, min_length, threshold, steps, costs, slice_bits, *_ = table_set
    sound = isinstance(costs, tuple) and _are_counts(*table_set[1:6], *costs, slice_bits)
    sound = sound and table_set.signatures in get_args(Signatures) and type(table_set.cuts) is bytes
    if (max_length := table_set.max_length) is not None:
        sound = sound and _are_counts(max_length) and min_length <= max_length < 2**31
    sound = sound and radius <= LARGEST_MAX_RADIUS and min_length < 2**31
    sound = sound and slice_bits <= _MOST_SLICE_BITS
    if kind == "lsh":
        sound = sound and 0 < tables <= MOST_TABLES and 0 < threshold <= GRID // 2 and steps > 0
    else:
        sound = sound and kind == "pieces" and tables == radius + 1
    require(sound, "a segment's rungs")
    return table_set


def _are_counts(*values: object) -> bool:
    return all(type(value) is int and 0 <= value < ID_LIMIT for value in values)
