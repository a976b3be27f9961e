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
from edlsh_store.segments.entries import PartEntry
from edlsh_store.support.arrays import Integers, ascending
from edlsh_store.support.parallel import run_all

# Shorter strings are told apart well enough by their signatures.
_SKETCHED_LENGTH = 24
_LEGACY_HEADER, _HEADER = struct.Struct("<8I"), struct.Struct("<9I")
_CHECK_BYTES, _ROW_BYTES = 4, 3
_STR_HEADER_LIMITS = (32, 256, 65536)
_STR_HEADER_BYTES = (1, 2, 3, 5)
_ROWS_PER_TASK = 1 << 15


class Sections(NamedTuple):
    """The sections of the blob, in order. docs/format.md describes each."""

    heads: memoryview
    key_checks: memoryview
    signatures: memoryview
    sketches: memoryview
    order: memoryview
    runs: memoryview
    originals: memoryview
    payloads: memoryview
    text: memoryview
    """Includes the blob's checksum, which is the slack that the kernel may read past a string."""


class _Column(NamedTuple):
    offsets: memoryview
    values: memoryview


_NO_COLUMN = _Column(memoryview(b""), memoryview(b""))


class _Layout(NamedTuple):
    positions: Integers
    """Where in the batch each row comes from."""
    order: bytes
    runs: bytes
    text: memoryview


def encode_strings(
    name: BlobName, batch: Batch, workers: int, is_checked: bool
) -> tuple[bytes, Integers]:
    """Return the sealed blob, and the position in the batch of each of its rows."""
    is_lone = len(batch) == 1 and is_checked
    layout = _lone_layout(batch.keys[0]) if is_lone else _layout(batch, workers, not is_checked)
    strings, positions = kernel.Strings(layout.runs, layout.text), layout.positions
    ids = batch.ids[positions]
    originals, payloads = (
        _encode_column(values, positions, ids if is_checked else None)
        for values in (batch.originals, batch.payloads)
    )
    sketched = row_spans(strings.first_row(_SKETCHED_LENGTH), len(batch))
    sections: list[Sequence[bytes | memoryview]] = [
        run_all(lambda span: strings.signatures(*span), row_spans(0, len(batch)), workers),
        run_all(lambda span: strings.sketches(*span), sketched, workers),
        [layout.order],
        [layout.runs],
        originals,
        payloads,
        [layout.text[:-CHECKSUM_BYTES]],
    ]
    if is_checked:
        first = int(ids.min())
        id_bytes = max(1, ((int(ids.max()) - first).bit_length() + 7) // 8)
        made = strings.heads(ids, first, id_bytes, originals.offsets, payloads.offsets)
        sections[:0] = ([section] for section in made)
    else:
        sections[:0] = [[ids.tobytes()]]
    sizes = (sum(map(len, parts)) for parts in sections)
    header = (_HEADER if is_checked else _LEGACY_HEADER).pack(*sizes)
    return seal(name, header, *chain.from_iterable(sections)), positions


def split_sections(blob: memoryview, is_checked: bool) -> Sections:
    """Cut a sealed blob into its sections, without copying."""
    header = _HEADER if is_checked else _LEGACY_HEADER
    if len(blob) < header.size:
        raise damaged("a strings blob is truncated")
    heads, *others = header.unpack_from(blob)
    sizes = (heads, *others) if is_checked else (heads, 0, *others)
    bounds = list(accumulate(sizes, initial=header.size))
    bounds[-1] += CHECKSUM_BYTES
    if bounds[-1] != len(blob):
        raise damaged(f"a strings blob has {len(blob)} bytes, where its header says {bounds[-1]}")
    return Sections._make([blob[start:end] for start, end in pairwise(bounds)])


def open_part(
    blob: memoryview,
    entry: PartEntry,
    weights: bytes | memoryview = b"",
    fields: tuple[bytes | memoryview, ...] = (),
) -> kernel.Part:
    """Open a part's sealed blob, with the blobs that go with it."""
    sections = split_sections(blob, entry.is_checked)
    heads, key_checks, signatures, sketches, order, runs, originals, payloads, text = sections
    strings = kernel.Strings(runs, text)
    if len(strings) != entry.rows:
        raise damaged(f"a part has {len(strings)} rows, where the manifest says {entry.rows}")
    least_id = entry.min_id if entry.is_checked else None
    columns = heads, key_checks, order, signatures, sketches, originals, payloads
    return kernel.Part(strings, least_id, *columns, weights, fields, unpack)


def decode_ids(blob: memoryview, entry: PartEntry) -> Integers:
    """Copy out the id of each row of a blob that `open_part` accepts."""
    heads = split_sections(blob, entry.is_checked).heads
    if not entry.is_checked:
        return _widened(heads, entry.rows)
    return _widened(heads, entry.rows, _CHECK_BYTES) + entry.min_id


def decode_order(blob: memoryview, entry: PartEntry) -> Integers:
    """Copy out the rows in ascending order of id, likewise."""
    return _widened(split_sections(blob, entry.is_checked).order, entry.rows)


def _widened(section: memoryview, count: int, ignored_bytes: int = 0) -> Integers:
    """Read integers of any width up to eight bytes, each followed by some bytes to ignore."""
    stride = len(section) // count
    # A copy, because a traceback could keep an array beyond the life of the memory map.
    overlapping = np.ndarray(count, "<u8", b"".join((section, bytes(8))), strides=stride)
    values: Integers = (overlapping & np.uint64(256 ** (stride - ignored_bytes) - 1)).view(np.int64)
    return values


def decode_strings(blob: memoryview, entry: PartEntry) -> Batch:
    """Copy out every row of a blob that `open_part` accepts."""
    sections = split_sections(blob, entry.is_checked)
    keys = kernel.Strings(sections.runs, sections.text).keys()
    originals, payloads = (
        _decode_column(c, entry) for c in (sections.originals, sections.payloads)
    )
    return Batch(decode_ids(blob, entry), keys, originals, payloads)


def unpack(packed: bytes | memoryview) -> Any:
    """Decode a stored msgpack value."""
    try:
        return msgpack.unpackb(packed, strict_map_key=False)
    except (TypeError, ValueError, msgpack.UnpackException):
        raise damaged("a stored text or payload cannot be decoded") from None


def row_spans(start: int, stop: int) -> list[tuple[int, int]]:
    """Cut rows into tasks, each short enough for Ctrl-C to wait for."""
    return [(at, min(at + _ROWS_PER_TASK, stop)) for at in range(start, stop, _ROWS_PER_TASK)]


def _layout(batch: Batch, workers: int, is_legacy: bool) -> _Layout:
    """Sort the keys into rows. Formats 1 and 2 keep them as one msgpack array."""
    lengths, sizes = measured(batch.keys)
    surplus = sizes - lengths
    # One number that orders rows by length, and then by size.
    shapes = lengths * (int(surplus.max()) + 1) + surplus
    positions = ascending(shapes)
    head = msgpack.Packer().pack_array_header(len(batch)) if is_legacy else b""
    runs, offsets = _runs(len(head), shapes[positions], positions, lengths, sizes, is_legacy)
    rows = np.empty(len(batch), "<u4")
    rows[positions] = np.arange(len(batch), dtype="<u4")
    text, starts = np.zeros(offsets[-1] + CHECKSUM_BYTES, np.uint8), offsets[rows]
    text.data[: len(head)] = head
    spans = row_spans(0, len(batch))
    run_all(
        lambda span: kernel.pack_keys(batch.keys, starts, is_legacy, text, *span), spans, workers
    )
    order = rows[np.argsort(batch.ids, kind="stable")].view(np.uint8).reshape(-1, 4)
    return _Layout(positions, order[:, : 4 if is_legacy else _ROW_BYTES].tobytes(), runs, text.data)


def _lone_layout(key: str) -> _Layout:
    """Do as `_layout` for one key, whose many calls of NumPy would be a third of an `add`."""
    text = key.encode()
    runs = struct.pack("<10I", 0, len(key), len(text), 0, len(text), 1, 0, 0, 0, 0)
    return _Layout(
        np.zeros(1, np.int64), bytes(_ROW_BYTES), runs, memoryview(text + bytes(CHECKSUM_BYTES))
    )


def _offsets(first: int, sizes: Integers) -> Integers:
    offsets = np.concatenate(([first], sizes), dtype=np.int64)
    return offsets.cumsum(out=offsets)


def _runs(
    start: int,
    shapes: Integers,
    positions: Integers,
    lengths: Integers,
    sizes: Integers,
    is_legacy: bool,
) -> tuple[bytes, Integers]:
    """Tabulate the rows of equal length and size, which lie at a fixed stride.

    Also returns where each row starts, then where the last one ends.
    """
    bounds = np.flatnonzero(np.concatenate(([True], shapes[1:] != shapes[:-1], [True])))
    firsts = bounds[:-1]
    lengths, sizes = lengths[positions[firsts]], sizes[positions[firsts]]
    headers = np.take(_STR_HEADER_BYTES, np.searchsorted(_STR_HEADER_LIMITS, sizes, "right"))
    headers *= is_legacy
    offsets = _offsets(start, (sizes + headers).repeat(bounds[1:] - firsts))
    table = np.zeros((5, len(bounds)), "<u4")
    table[0] = bounds
    table[1:, :-1] = lengths, sizes, offsets[firsts] + headers, sizes + headers
    return table.T.tobytes(), offsets


def _encode_column(values: Sequence[bytes], positions: Integers, ids: Integers | None) -> _Column:
    """Given the rows' ids, each value ends in its check."""
    if not any(values):
        return _NO_COLUMN
    sizes = np.fromiter(map(len, values), np.int64, len(values))
    starts, sizes = _offsets(0, sizes)[positions], sizes[positions]
    if ids is not None:
        # Whatever follows a value is copied with it, and holds the place of its check.
        sizes += _CHECK_BYTES * (sizes > 0)
    offsets = _offsets(0, sizes).astype("<u4")
    # Moving bytes is much faster than joining objects out of order, which misses the cache.
    packed = np.empty(int(offsets[-1]) + CHECKSUM_BYTES, np.uint8)
    source = b"".join(chain(values, [bytes(_CHECK_BYTES)]))
    kernel.gather(source, starts, sizes, packed[:-CHECKSUM_BYTES])
    if ids is not None:
        kernel.check_values(ids, offsets, packed)
    return _Column(offsets.view(np.uint8).data, packed.data[:-CHECKSUM_BYTES])


def _decode_column(column: memoryview, entry: PartEntry) -> list[bytes]:
    if not column:
        return []
    offsets = struct.unpack_from(f"<{entry.rows + 1}I", column)
    values, check = bytes(column[4 * len(offsets) :]), _CHECK_BYTES * entry.is_checked
    return [values[start : end - check] if end > start else b"" for start, end in pairwise(offsets)]
