"""The blobs that let the kernel order and filter a part's rows without decoding payloads."""

import hashlib
import struct

import numpy as np

from edlsh_store.segments.blobs import damaged
from edlsh_store.support.arrays import Digests, Floats, Integers

DIGEST_BYTES = 16
DIGEST_TYPE = f"V{DIGEST_BYTES}"
ABSENT = bytes(DIGEST_BYTES)
"""Stands for no value, in a column of digests."""

_HEADER = struct.Struct("<2I")
_NO_CODE = 2**32 - 1


def digest(value: str | int) -> bytes:
    """Identify a value. The hash is cryptographic, so that nobody can forge another's value."""
    if isinstance(value, str):
        spelt = b"s" + value.encode()
    else:
        spelt = b"b%d" % value if isinstance(value, bool) else b"i%d" % value
    return hashlib.blake2b(spelt, digest_size=DIGEST_BYTES).digest()


def grouped(digests: Digests) -> tuple[Integers, Integers]:
    """Sort the positions that have a value, stably, and tell where each value's start and end."""
    high, low = np.ascontiguousarray(digests).view(">u8").astype(np.uint64).reshape(-1, 2).T
    present = np.flatnonzero(high | low)
    order = present[np.argsort(high[present], kind="stable")]
    starts_value = np.ones(len(order) + 1, np.bool_)
    starts_value[1:-1] = high[order[1:]] != high[order[:-1]]
    # The first halves nearly always decide, and sorting by them alone is twice as quick.
    if ((low[order[1:]] != low[order[:-1]]) > starts_value[1:-1]).any():
        order = present[np.lexsort((low[present], high[present]))]
        starts_value[1:-1] = digests[order[1:]] != digests[order[:-1]]
    return order.astype(np.int64), np.flatnonzero(starts_value).astype(np.int64)


def encode_field(digests: Digests, signatures: memoryview) -> list[bytes]:
    """Return the sections of a field's blob, given each row's digest; none if all are absent."""
    rows, starts = grouped(digests)
    if len(rows) == 0:
        return []
    codes = np.full(len(digests), _NO_CODE, "<u4")
    codes[rows] = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    return [
        _HEADER.pack(len(starts) - 1, len(rows)),
        digests[rows[starts[:-1]]].tobytes(),
        starts.astype("<u4").tobytes(),
        rows.astype("<u4").tobytes(),
        np.frombuffer(signatures, "<u8")[rows].tobytes(),
        codes.tobytes(),
    ]


def decode_field(blob: bytes | memoryview, rows: int) -> Digests:
    """Copy out each row's digest from a blob that the kernel has accepted, or from none."""
    if not blob:
        return np.zeros(rows, DIGEST_TYPE)
    values, _ = _HEADER.unpack_from(blob)
    listed = bytes(blob[_HEADER.size : _HEADER.size + values * DIGEST_BYTES])
    codes = np.frombuffer(bytes(blob[-4 * rows :]), "<u4")
    if ((codes >= values) & (codes != _NO_CODE)).any():
        raise damaged("a field's blob gives a row a value that it does not list")
    digests: Digests = np.frombuffer(listed + ABSENT, DIGEST_TYPE)[np.minimum(codes, values)]
    return digests


def encode_weights(weights: Floats) -> list[bytes]:
    """Return the sections of a blob of weights; none if all are 0."""
    return [weights.astype("<f8").tobytes()] if weights.any() else []


def decode_weights(blob: bytes | memoryview, rows: int) -> Floats:
    """Copy out each row's weight from a blob that the kernel has accepted, or from none."""
    return np.frombuffer(bytes(blob), "<f8") if blob else np.zeros(rows)
