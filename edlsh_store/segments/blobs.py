"""Checksummed blobs. Each ends in the XXH3-64 of its name and contents."""

from typing import NamedTuple

import xxhash

from edlsh_store import kernel
from edlsh_store.errors import DamagedIndexError
from edlsh_store.storage import Area, Snapshot

CHECKSUM_BYTES = 8
_ALWAYS_VERIFIED_BYTES = 1 << 18


class BlobName(NamedTuple):
    area: Area
    name: str

    def __str__(self) -> str:
        return f"{self.area}/{self.name}"


def damaged(cause: str) -> DamagedIndexError:
    """Make the error for stored bytes that cannot be right."""
    return DamagedIndexError(f"the index is damaged: {cause}; restore it from a backup")


def seal(name: BlobName | str, *parts: bytes | memoryview) -> bytes:
    """Join the parts and their checksum. The name counts too, so swapped blobs are caught."""
    return b"".join((*parts, _checksum(name, *parts)))


def is_intact(name: BlobName | str, blob: bytes | memoryview) -> bool:
    """Tell whether a sealed blob still has its checksum."""
    view = memoryview(blob)
    return view[-CHECKSUM_BYTES:] == _checksum(name, view[:-CHECKSUM_BYTES])


def require_intact(name: BlobName, blob: bytes | memoryview) -> None:
    if len(blob) > _ALWAYS_VERIFIED_BYTES:
        # A memory map is set up for probes, and would fetch a cold blob page by page.
        kernel.read_ahead(blob)
    if not is_intact(name, blob):
        raise damaged(f"the blob {name} does not match its checksum")


def fetch(source: Snapshot, name: BlobName, *, verify: bool = False) -> memoryview:
    """Return a sealed blob. Checking a large one takes too long for a query, unless asked for."""
    blob = source.get(*name)
    if blob is None:
        raise damaged(f"the blob {name} is missing")
    if verify or len(blob) <= _ALWAYS_VERIFIED_BYTES:
        require_intact(name, blob)
    return memoryview(blob)


def contents(source: Snapshot, name: BlobName, *, verify: bool = False) -> memoryview:
    """Return a blob without its checksum."""
    return fetch(source, name, verify=verify)[:-CHECKSUM_BYTES]


def _checksum(name: BlobName | str, *parts: bytes | memoryview) -> bytes:
    state = xxhash.xxh3_64(f"{name}\n".encode())
    for part in parts:
        state.update(part)
    return state.intdigest().to_bytes(CHECKSUM_BYTES, "little")
