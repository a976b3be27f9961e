"""Ways to damage an index's bytes, and a store that holds the result."""

import random
import struct
from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Any, Self

import msgpack
import numpy as np

from edlsh_store.segments.blobs import CHECKSUM_BYTES, BlobName, seal
from edlsh_store.storage import Area, Mode, Snapshot, Store, Writer

MANIFEST = BlobName("meta", "manifest")
Blobs = dict[BlobName, bytes]
Mutation = Callable[[random.Random, bytes], bytes]

_MANIFEST_HEADER_BYTES = 12
_STRINGS_HEADERS = struct.Struct("<8I"), struct.Struct("<9I")
_EDGES = (0, 1, 2, 7, 8, 31, 32, 64, 65, 255, 2048, 2049, 65535, 100_001, 2**24, 2**31 - 1, 2**31)
_WIDE_EDGES = (2**32 - 1, 2**32, 2**63 - 1, 2**63, 2**64 - 1)
_STRANGERS = (None, True, -1, 0.5, 1e-300, float("nan"), "", "lsh", "pieces", "paper", b"", ())
_STRANGERS += (False, "none", "folded", "whole")
# Lead bytes of UTF-8, and msgpack's headers of long strings, arrays, maps and extensions.
_LEADS = b"\x00\x80\x81\x91\xbf\xc0\xc1\xc7\xd6\xd9\xdb\xdd\xdf\xe0\xed\xf0\xf7\xff"


class HeapStore(Store):
    """A store for one thread. It lends each blob in an allocation of exactly its size.

    A `bytes` object has a spare byte and a memory map has whole pages, so either would hide a
    short over-read from AddressSanitizer.
    """

    def __init__(self, blobs: Blobs) -> None:
        self.blobs = blobs

    @classmethod
    def open(cls, address: str, mode: Mode) -> Self:
        return cls({})

    def snapshot(self) -> Snapshot:
        return _HeapState(self)

    def writer(self, timeout: float) -> Writer:
        return _HeapState(self)

    def close(self) -> None:
        """There is nothing to release."""


class _HeapState(Writer):
    def __init__(self, store: HeapStore) -> None:
        self._store, self._blobs = store, dict(store.blobs)

    def manifest(self) -> bytes | None:
        return self._blobs.get(MANIFEST)

    def get(self, area: Area, name: str) -> memoryview | None:
        blob = self._blobs.get(BlobName(area, name))
        return None if blob is None else np.frombuffer(blob, np.uint8).copy().data

    def put(self, area: Area, name: str, blob: bytes) -> None:
        self._blobs[BlobName(area, name)] = blob

    def drop(self, area: Area, name: str) -> None:
        self._blobs.pop(BlobName(area, name), None)

    def commit(self, manifest: bytes) -> None:
        self._store.blobs = self._blobs | {MANIFEST: manifest}

    def close(self) -> None:
        """There is nothing to release."""


def kind_of(name: BlobName) -> str:
    if name.area == "postings":
        return name.name.split(".")[1].rstrip("-0123456789")
    if name.area == "meta":
        return "manifest" if name == MANIFEST else "tombstones"
    return name.area


def resealed(name: BlobName, blob: bytes, change: Callable[[bytes], bytes]) -> bytes:
    """Change a blob's contents, and give it the checksum that lets them reach the parsers."""
    return seal("manifest" if name == MANIFEST else name, change(blob[:-CHECKSUM_BYTES]))


def mutation_for(rng: random.Random, name: BlobName) -> Mutation:
    """Choose a change to a blob's contents. Most know the format, where it has any depth."""
    aware = {"manifest": _manifest_value, "strings": _strings_section}.get(kind_of(name))
    if kind_of(name) in ("field", "grams", "prefixes", "words"):
        aware = _same_size
    return aware if aware and rng.random() < 0.85 else any_bytes


def any_bytes(rng: random.Random, data: bytes) -> bytes:
    if not data:
        return rng.randbytes(rng.choice([1, 4, 32, 400]))
    edit = rng.choice([_bit, _lead, _word, _word, _word, _span, _swap, _size])
    changed = bytearray(data)
    for _ in range(rng.choice([1, 1, 1, 2, 8])):
        if changed:
            edit(rng, changed)
    return bytes(changed)


def _same_size(rng: random.Random, data: bytes) -> bytes:
    """Damage a blob whose size is checked first, often enough to hit what a query reads."""
    changed = bytearray(data)
    for _ in range(rng.choice([1, 2, 8, 64])):
        rng.choice([_bit, _word, _word, _swap])(rng, changed)
    return bytes(changed)


def _position(rng: random.Random, data: bytearray) -> int:
    """Favour the ends, where headers, directories and the last safe byte are."""
    near = rng.randrange(min(len(data), 48))
    return rng.choice([near, len(data) - 1 - near, rng.randrange(len(data))])


def _number(rng: random.Random, old: int) -> int:
    nearby = old + rng.choice([-8, -2, -1, 1, 2, 8])
    return rng.choice([nearby, nearby, 2 * old, rng.choice(_EDGES), rng.choice(_WIDE_EDGES)])


def _bit(rng: random.Random, data: bytearray) -> None:
    data[_position(rng, data)] ^= 1 << rng.randrange(8)


def _lead(rng: random.Random, data: bytearray) -> None:
    data[_position(rng, data)] = rng.choice(_LEADS)


def _word(rng: random.Random, data: bytearray) -> None:
    width = rng.choice([4, 4, 8])
    at = _position(rng, data) // width * width
    old = data[at : at + width]
    new = _number(rng, int.from_bytes(old, "little")) % 256 ** len(old)
    data[at : at + width] = new.to_bytes(len(old), "little")


def _span(rng: random.Random, data: bytearray) -> None:
    at = rng.choice([0, _position(rng, data)])
    size = min(len(data) - at, rng.choice([4, 32, len(data)]))
    data[at : at + size] = rng.choice([bytes(size), b"\xff" * size, rng.randbytes(size)])


def _swap(rng: random.Random, data: bytearray) -> None:
    """Exchange or duplicate aligned fields, so that each value is plausible but out of place."""
    width = rng.choice([1, 4, 8, 20])
    if len(data) >= width:
        starts = (width * rng.randrange(len(data) // width) for _ in range(2))
        one, other = (slice(start, start + width) for start in starts)
        data[one], data[other] = data[other], data[rng.choice([one, other])]


def _size(rng: random.Random, data: bytearray) -> None:
    at = _position(rng, data)
    data[at:] = rng.choice([b"", data[at + 1 :], data[at + 4 :], data[at:] + bytes(32)])


def _strings_section(rng: random.Random, contents: bytes) -> bytes:
    """Damage sections, and write a header that agrees with their sizes."""
    header = next(
        h for h in _STRINGS_HEADERS if h.size + sum(h.unpack_from(contents)) == len(contents)
    )
    bounds = accumulate(header.unpack_from(contents), initial=header.size)
    sections = [contents[start:end] for start, end in pairwise(bounds)]
    for number in rng.sample(range(len(sections)), rng.choice([1, 1, 1, 2])):
        sections[number] = any_bytes(rng, sections[number])
    return header.pack(*map(len, sections)) + b"".join(sections)


def _manifest_value(rng: random.Random, contents: bytes) -> bytes:
    """Replace, repeat or remove one value of a manifest that stays valid msgpack."""
    tree = msgpack.unpackb(contents[_MANIFEST_HEADER_BYTES:])
    holder, key = rng.choice(_places(tree))
    old, chance = holder[key], rng.random()
    if chance < 0.1:
        del holder[key]
    elif chance < 0.2 and isinstance(holder, list):
        holder.insert(key, old)
    elif chance < 0.9 and type(old) is int:
        holder[key] = min(_number(rng, old), 2**64 - 1)
    elif chance < 0.9 and type(old) is bytes:
        holder[key] = rng.choice([any_bytes, _same_size])(rng, old or bytes(12))
    else:
        holder[key] = rng.choice(_STRANGERS)
    packed: bytes = msgpack.packb(tree)
    return contents[:_MANIFEST_HEADER_BYTES] + packed


def _places(tree: Any) -> list[tuple[Any, Any]]:
    if not isinstance(tree, list | dict):
        return []
    keys = list(tree) if isinstance(tree, dict) else range(len(tree))
    return [place for key in keys for place in [(tree, key), *_places(tree[key])]]
