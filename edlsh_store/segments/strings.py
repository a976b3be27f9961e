"""The strings blob: a part's records, sorted by length and read in place."""

import struct
from collections.abc import Sequence
from itertools import accumulate, chain, pairwise
from typing import Any, NamedTuple

import msgpack
import numpy as np

from edlsh_store import kernel
from edlsh_store.segments.batch import Batch, measured
from edlsh_store.segments.blobs import CHECKSUM_BYTES, BlobName, damaged, seal
from edlsh_store.support.arrays import Integers, ascending
from edlsh_store.support.parallel import run_all

# Shorter strings are told apart well enough by their signatures.
_SKETCHED_LENGTH = 24
_HEADER = struct.Struct("<8I")
_STR_HEADER_LIMITS = (32, 256, 65536)
_STR_HEADER_BYTES = (1, 2, 3, 5)
_ROWS_PER_TASK = 1 << 15


class Sections(NamedTuple):
    """The sections of the blob, in order. docs/format.md describes each."""

    ids: memoryview
    signatures: memoryview
    sketches: memoryview
    order: memoryview
    runs: memoryview
    originals: memoryview
    payloads: memoryview
    text: memoryview
    """Includes the blob's checksum, which is the slack that the kernel may read past a string."""


class _Layout(NamedTuple):
    positions: Integers
    """Where in the batch each row comes from."""
    order: bytes
    runs: bytes
    text: memoryview


def encode_strings(name: BlobName, batch: Batch, workers: int) -> tuple[bytes, Integers]:
    """Return the sealed blob, and the position in the batch of each of its rows."""
    layout = _lone_layout(batch.keys[0]) if len(batch) == 1 else _layout(batch, workers)
    strings, positions = kernel.Strings(layout.runs, layout.text), layout.positions
    sketched = row_spans(strings.first_row(_SKETCHED_LENGTH), len(batch))
    sections: list[list[bytes | memoryview]] = [
        [batch.ids[positions].tobytes()],
        run_all(lambda span: strings.signatures(*span), row_spans(0, len(batch)), workers),
        run_all(lambda span: strings.sketches(*span), sketched, workers),
        [layout.order],
        [layout.runs],
        _encode_column(batch.originals, positions),
        _encode_column(batch.payloads, positions),
        [layout.text[:-CHECKSUM_BYTES]],
    ]
    header = _HEADER.pack(*(sum(map(len, parts)) for parts in sections))
    return seal(name, header, *chain.from_iterable(sections)), positions


def split_sections(blob: memoryview) -> Sections:
    """Cut a sealed blob into its sections, without copying."""
    if len(blob) < _HEADER.size:
        raise damaged("a strings blob is truncated")
    bounds = list(accumulate(_HEADER.unpack_from(blob), initial=_HEADER.size))
    bounds[-1] += CHECKSUM_BYTES
    if bounds[-1] != len(blob):
        raise damaged(f"a strings blob has {len(blob)} bytes, where its header says {bounds[-1]}")
    return Sections._make([blob[start:end] for start, end in pairwise(bounds)])


def open_part(
    blob: memoryview,
    rows: int,
    weights: bytes | memoryview = b"",
    fields: tuple[bytes | memoryview, ...] = (),
) -> kernel.Part:
    """Open a sealed blob that should hold this many rows, with the blobs that go with it."""
    ids, signatures, sketches, order, runs, originals, payloads, text = split_sections(blob)
    strings = kernel.Strings(runs, text)
    if len(strings) != rows:
        raise damaged(f"a part has {len(strings)} rows, where the manifest says {rows}")
    columns = ids, order, signatures, sketches, originals, payloads
    return kernel.Part(strings, *columns, weights, fields, unpack)


def decode_ids(sections: Sections) -> Integers:
    """Copy out the id of each row of a blob that `open_part` accepts."""
    return np.frombuffer(bytes(sections.ids), "<i8")


def decode_strings(blob: memoryview) -> Batch:
    """Copy out every row of a blob that `open_part` accepts."""
    sections = split_sections(blob)
    ids = decode_ids(sections)
    keys = unpack(sections.text[:-CHECKSUM_BYTES])
    if not isinstance(keys, list) or len(keys) != len(ids) or set(map(type, keys)) != {str}:
        raise damaged("a part's text is not one string for each row")
    originals = _decode_column(sections.originals, len(ids))
    return Batch(ids, keys, originals, _decode_column(sections.payloads, len(ids)))


def unpack(packed: bytes | memoryview) -> Any:
    """Decode a stored msgpack value."""
    try:
        return msgpack.unpackb(packed, strict_map_key=False)
    except (TypeError, ValueError, msgpack.UnpackException):
        raise damaged("a stored text or payload cannot be decoded") from None


def row_spans(start: int, stop: int) -> list[tuple[int, int]]:
    """Cut rows into tasks, each short enough for Ctrl-C to wait for."""
    return [(at, min(at + _ROWS_PER_TASK, stop)) for at in range(start, stop, _ROWS_PER_TASK)]


def _layout(batch: Batch, workers: int) -> _Layout:
    lengths, sizes = measured(batch.keys)
    surplus = sizes - lengths
    # One number that orders rows by length, and then by size.
    shapes = lengths * (int(surplus.max()) + 1) + surplus
    positions = ascending(shapes)
    head = msgpack.Packer().pack_array_header(len(batch))
    runs, offsets = _runs(len(head), shapes[positions], positions, lengths, sizes)
    rows = np.empty(len(batch), "<u4")
    rows[positions] = np.arange(len(batch), dtype="<u4")
    text, starts = np.zeros(offsets[-1] + CHECKSUM_BYTES, np.uint8), offsets[rows]
    text.data[: len(head)] = head
    spans = row_spans(0, len(batch))
    run_all(lambda span: kernel.pack_keys(batch.keys, starts, text, *span), spans, workers)
    order = rows[np.argsort(batch.ids, kind="stable")].tobytes()
    return _Layout(positions, order, runs, text.data)


def _lone_layout(key: str) -> _Layout:
    """Do as `_layout` for one key, whose many calls of NumPy would be a third of an `add`."""
    text, size = msgpack.packb([key]), len(key.encode())
    runs = struct.pack("<10I", 0, len(key), size, len(text) - size, len(text) - 1, 1, 0, 0, 0, 0)
    return _Layout(np.zeros(1, np.int64), bytes(4), runs, memoryview(text + bytes(CHECKSUM_BYTES)))


def _offsets(first: int, sizes: Integers) -> Integers:
    offsets = np.concatenate(([first], sizes), dtype=np.int64)
    return offsets.cumsum(out=offsets)


def _runs(
    start: int, shapes: Integers, positions: Integers, lengths: Integers, sizes: Integers
) -> tuple[bytes, Integers]:
    """Tabulate the rows of equal length and size, which msgpack lays out at a fixed stride.

    Also returns where each row starts, then where the last one ends.
    """
    bounds = np.flatnonzero(np.concatenate(([True], shapes[1:] != shapes[:-1], [True])))
    firsts = bounds[:-1]
    lengths, sizes = lengths[positions[firsts]], sizes[positions[firsts]]
    headers = np.take(_STR_HEADER_BYTES, np.searchsorted(_STR_HEADER_LIMITS, sizes, "right"))
    offsets = _offsets(start, (sizes + headers).repeat(bounds[1:] - firsts))
    table = np.zeros((5, len(bounds)), "<u4")
    table[0] = bounds
    table[1:, :-1] = lengths, sizes, offsets[firsts] + headers, sizes + headers
    return table.T.tobytes(), offsets


def _encode_column(values: Sequence[bytes], positions: Integers) -> list[bytes | memoryview]:
    if not any(values):
        return []
    sizes = np.fromiter(map(len, values), np.int64, len(values))
    starts, offsets = _offsets(0, sizes)[positions], _offsets(0, sizes[positions])
    # Moving bytes is much faster than joining objects out of order, which misses the cache.
    packed = np.empty(offsets[-1], np.uint8)
    kernel.gather(b"".join(values), starts, sizes[positions], packed)
    return [offsets.astype("<u4").tobytes(), packed.data]


def _decode_column(column: memoryview, rows: int) -> list[bytes]:
    if not column:
        return []
    offsets = struct.unpack_from(f"<{rows + 1}I", column)
    values = bytes(column[4 * len(offsets) :])
    return [values[start:end] for start, end in pairwise(offsets)]
