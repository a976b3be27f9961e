"""The manifest: an index's settings and segments, and the names of all its blobs."""

import os
import struct
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import msgpack

from edlsh_store.errors import FormatVersionError, NotAnIndexError
from edlsh_store.segments.blobs import CHECKSUM_BYTES, BlobName, damaged, is_intact, seal
from edlsh_store.segments.entries import ID_LIMIT, SegmentEntry, pack_entry, require, unpack_entry
from edlsh_store.settings import FIRST_SETTINGS, Settings, stored_form
from edlsh_store.support.arguments import whole_number
from edlsh_store.support.caching import cached_property

FORMAT_VERSION = 3
"""The newest, which every new index has."""

_MAGIC = b"EDLSHIDX"
_HEADER = struct.Struct("<8sI")


@dataclass(frozen=True, eq=False)
class Manifest:
    """One state of an index."""

    uuid: bytes
    generation: int
    next_id: int
    settings: Settings
    segments: tuple[SegmentEntry, ...]
    is_legacy: bool = False
    """Whether writes must keep to formats 1 and 2, which an older release may be reading."""

    @classmethod
    def new(cls, settings: Settings) -> Self:
        return cls(os.urandom(16), 0, 0, settings, ())

    @cached_property
    def live(self) -> int:
        return sum(entry.live for entry in self.segments)

    @property
    def format_version(self) -> int:
        if not self.is_legacy:
            return FORMAT_VERSION
        version, _ = _packed_settings(self.settings)
        return max([version, *(entry.format_version for entry in self.segments)])

    @cached_property
    def encoded(self) -> bytes:
        packer = msgpack.Packer()
        return seal(
            "manifest",
            _HEADER.pack(_MAGIC, self.format_version),
            packer.pack_array_header(5),
            *map(packer.pack, (self.uuid, self.generation, self.next_id)),
            _packed_settings(self.settings)[1],
            packer.pack_array_header(len(self.segments)),
            *map(pack_entry, self.segments),
        )

    def blobs(self) -> list[BlobName]:
        return sorted(set().union(*(entry.blobs for entry in self.segments)))

    def replacing(self, old: Collection[SegmentEntry], new: Iterable[SegmentEntry]) -> Self:
        """Return the state without some segments, and with others at its end."""
        segments, next_id = [entry for entry in self.segments if entry not in old], self.next_id
        is_legacy = self.is_legacy
        for entry in new:
            is_legacy &= entry.format_version < FORMAT_VERSION
            segments.append(entry)
            next_id = max(next_id, *(part.max_id + 1 for part in entry.parts))
        return type(self)(
            self.uuid, self.generation, next_id, self.settings, tuple(segments), is_legacy
        )


def fresh_name() -> str:
    """Name a segment, a part or its tombstones.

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
        require(version > 0 and isinstance(uuid, bytes), "its version or UUID")
        manifest = Manifest(
            uuid,
            whole_number("the generation", generation, 0, ID_LIMIT),
            whole_number("the next id", next_id, 0, ID_LIMIT),
            Settings(**settings),
            tuple(map(unpack_entry, segments)),
            version < FORMAT_VERSION,
        )
        require(not manifest.is_legacy or manifest.format_version < FORMAT_VERSION, "its version")
        parts = [part for entry in manifest.segments for part in entry.parts]
        require(len({entry.name for entry in manifest.segments}) == len(segments), "its names")
        require(len({part.name for part in parts}) == len(parts), "its names")
        require(all(part.max_id < next_id for part in parts), "its next id")
    except (TypeError, ValueError, msgpack.UnpackException) as error:
        raise damaged(f"the manifest is malformed ({error})") from None
    vars(manifest)["encoded"] = encoded
    return manifest


@lru_cache(maxsize=64)
def _packed_settings(settings: Settings) -> tuple[int, bytes]:
    """Return the oldest format that has these settings, and their stored form."""
    stored = stored_form(settings)
    return 1 if stored.keys() <= FIRST_SETTINGS else 2, msgpack.packb(stored)
