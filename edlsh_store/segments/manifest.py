"""The manifest: an index's settings and segments, and the names of all its blobs."""

import os
import re
import struct
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple, Self

import msgpack

from edlsh_store.errors import FormatVersionError, NotAnIndexError
from edlsh_store.lsh.functions import GRID, GROUP
from edlsh_store.segments.blobs import CHECKSUM_BYTES, BlobName, damaged, is_intact, seal
from edlsh_store.settings import LARGEST_MAX_RADIUS, Settings, stored_form
from edlsh_store.support.arguments import whole_number
from edlsh_store.support.caching import cached_property

FORMAT_VERSION = 1
ID_LIMIT = 2**63
MOST_TABLES = 2**24

_MAGIC = b"EDLSHIDX"
_HEADER = struct.Struct("<8sI")
_NAME = re.compile("[0-9a-f]{16}")


class TableSet(NamedTuple):
    """Posting tables over a segment's strings of at least `min_length`.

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

    @property
    def with_signatures(self) -> bool:
        return self.kind == "pieces" and self.radius > 0

    def function_blobs(self, tables: int) -> list[BlobName]:
        """Name the underlying functions of the first `tables`. Segments share them."""
        groups = -(-tables // GROUP) if self.kind == "lsh" else 0
        return [BlobName("functions", f"{self.steps}.{group}") for group in range(groups)]

    def table_blob(self, segment: str, table: int) -> BlobName:
        return BlobName("postings", f"{segment}.{self.kind}{self.radius}.{table}")


@dataclass(frozen=True, eq=False)
class SegmentEntry:
    """What the manifest says of one segment."""

    name: str
    rows: int
    string_bytes: int
    posting_bytes: int
    min_id: int
    max_id: int
    table_sets: tuple[TableSet, ...]
    """Those of each kind are in ascending order of radius."""
    dead: int = 0
    tombstones: str | None = None

    @property
    def live(self) -> int:
        return self.rows - self.dead

    @property
    def strings_blob(self) -> BlobName:
        return BlobName("strings", self.name)

    @property
    def tombstones_blob(self) -> BlobName:
        return BlobName("meta", f"{self.name}.{self.tombstones}")

    @cached_property
    def blobs(self) -> frozenset[BlobName]:
        names = [self.strings_blob, *([self.tombstones_blob] if self.tombstones else [])]
        for table_set in self.table_sets:
            names += table_set.function_blobs(table_set.tables)
            names += (table_set.table_blob(self.name, table) for table in range(table_set.tables))
        return frozenset(names)

    @cached_property
    def packed(self) -> bytes:
        """Cached, because every commit writes the entries of all segments."""
        packed: bytes = msgpack.packb([getattr(self, field.name) for field in fields(self)])
        return packed


@dataclass(frozen=True, eq=False)
class Manifest:
    """One state of an index."""

    uuid: bytes
    generation: int
    next_id: int
    settings: Settings
    segments: tuple[SegmentEntry, ...]

    @classmethod
    def new(cls, settings: Settings) -> Self:
        return cls(os.urandom(16), 0, 0, settings, ())

    @cached_property
    def live(self) -> int:
        return sum(entry.live for entry in self.segments)

    @cached_property
    def encoded(self) -> bytes:
        packer = msgpack.Packer()
        head = self.uuid, self.generation, self.next_id, stored_form(self.settings)
        return seal(
            "manifest",
            _HEADER.pack(_MAGIC, FORMAT_VERSION),
            packer.pack_array_header(len(head) + 1),
            *map(packer.pack, head),
            packer.pack_array_header(len(self.segments)),
            *(entry.packed for entry in self.segments),
        )

    def blobs(self) -> list[BlobName]:
        return sorted(set().union(*(entry.blobs for entry in self.segments)))


def fresh_name() -> str:
    """Name a segment or its tombstones.

    Names are random so that one from an aborted write is never used again: readers keep blobs by
    name. No answer depends on them.
    """
    return os.urandom(8).hex()


def decode_manifest(encoded: bytes) -> Manifest:
    """Read a manifest, trusting nothing in it."""
    # If the checksum holds once the magic value is put back, the manifest is ours but damaged.
    magic, rest = encoded[: len(_MAGIC)], encoded[len(_MAGIC) :]
    if magic != _MAGIC and not is_intact("manifest", _MAGIC + rest):
        raise NotAnIndexError("this is not an edlsh index: its manifest lacks the magic value")
    if len(encoded) < _HEADER.size + CHECKSUM_BYTES or not is_intact("manifest", encoded):
        raise damaged("the manifest does not match its checksum")
    _, version = _HEADER.unpack_from(encoded)
    if version > FORMAT_VERSION:
        raise FormatVersionError(
            f"the index has format {version}, but this release reads formats up to "
            f"{FORMAT_VERSION}; upgrade edlsh-store"
        )
    try:
        body = msgpack.unpackb(encoded[_HEADER.size : -CHECKSUM_BYTES], use_list=False)
        uuid, generation, next_id, settings, segments = body
        _require(version == FORMAT_VERSION and isinstance(uuid, bytes), "its version or UUID")
        manifest = Manifest(
            uuid,
            whole_number("the generation", generation, 0, ID_LIMIT),
            whole_number("the next id", next_id, 0, ID_LIMIT),
            Settings(**settings),
            tuple(_decode_entry(*entry) for entry in segments),
        )
        _require(len({entry.name for entry in manifest.segments}) == len(segments), "its names")
        _require(all(entry.max_id < next_id for entry in manifest.segments), "its next id")
    except (TypeError, ValueError, msgpack.UnpackException) as error:
        raise damaged(f"the manifest is malformed ({error})") from None
    vars(manifest)["encoded"] = encoded
    return manifest


def _decode_entry(*values: Any) -> SegmentEntry:
    name, *numbers, table_sets, dead, tombstones = values
    rows, string_bytes, posting_bytes, min_id, max_id = numbers
    _require(_are_counts(*numbers, dead) and dead < rows < 2**31, "a segment's sizes")
    _require(_NAME.fullmatch(name), "a segment's name")
    _require(_NAME.fullmatch(tombstones) if dead else tombstones is None, "a segment's tombstones")
    sets = tuple(_checked_table_set(TableSet(*table_set)) for table_set in table_sets)
    # A table has four bytes at least, and each is listed by name before any is looked for.
    _require(4 * sum(table_set.tables for table_set in sets) <= posting_bytes, "a segment's rungs")
    return SegmentEntry(
        name, rows, string_bytes, posting_bytes, min_id, max_id, sets, dead, tombstones
    )


def _checked_table_set(table_set: TableSet) -> TableSet:
    kind, radius, tables, min_length, threshold, steps, costs = table_set
    sound = isinstance(costs, tuple) and _are_counts(*table_set[1:-1], *costs)
    sound = sound and radius <= LARGEST_MAX_RADIUS and min_length < 2**31
    if kind == "lsh":
        sound = sound and 0 < tables <= MOST_TABLES and 0 < threshold <= GRID // 2 and steps > 0
    else:
        sound = sound and kind == "pieces" and tables == radius + 1
    _require(sound, "a segment's rungs")
    return table_set


def _are_counts(*values: object) -> bool:
    return all(type(value) is int and 0 <= value < ID_LIMIT for value in values)


def _require(condition: object, subject: str) -> None:
    if not condition:
        raise ValueError(f"{subject} cannot be right")
