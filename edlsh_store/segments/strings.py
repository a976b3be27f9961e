"""The strings blob: a segment's records, sorted by length and read in place."""

import struct
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import msgpack
import numpy as np
from numpy.typing import NDArray

from edlsh_store import kernel
from edlsh_store.parallel import run_all
from edlsh_store.segments.batch import Batch
from edlsh_store.segments.blobs import CHECKSUM_BYTES, BlobName, damaged, seal

# Shorter strings are told apart well enough by their signatures.
_SKETCHED_LENGTH = 24
_HEADER = struct.Struct("<8I")
_STR_HEADER_LIMITS = np.array([32, 256, 65536])
_STR_HEADER_BYTES = np.array([1, 2, 3, 5])
_ROWS_PER_TASK = 1 << 15


class Sections(NamedTuple):
    """The parts of the blob, in order. docs/format.md describes each."""

    ids: memoryview
    signatures: memoryview
    sketches: memoryview
    order: memoryview
    runs: memoryview
    originals: memoryview
    payloads: memoryview
    text: memoryview
    """Includes the blob's checksum, which is the slack that the kernel may read past a string."""


class Body(NamedTuple):
    """The kernel's handles on a strings blob."""

    strings: kernel.Strings
    segment: kernel.Segment


def encode_strings(name: BlobName, batch: Batch, workers: int) -> tuple[bytes, Sequence[str]]:
    """Return the sealed blob, and the keys in the order of its rows."""
    lengths = np.fromiter(map(len, batch.keys), np.int64, len(batch))
    sizes = lengths
    if not all(map(str.isascii, batch.keys)):
        sizes = np.fromiter(map(len, map(str.encode, batch.keys)), np.int64, len(batch))
    shapes = lengths << 32 | sizes
    positions = np.argsort(_narrowed(lengths if sizes is lengths else shapes), kind="stable")
    batch = batch.take(positions)
    text = msgpack.packb(batch.keys)
    runs = _runs(shapes[positions], len(text))
    strings = kernel.Strings(runs, text + bytes(CHECKSUM_BYTES))
    sketched = row_spans(strings.first_row(_SKETCHED_LENGTH), len(batch))
    sections = (
        batch.ids.astype("<i8").tobytes(),
        b"".join(
            run_all(lambda span: strings.signatures(*span), row_spans(0, len(batch)), workers)
        ),
        b"".join(run_all(lambda span: strings.sketches(*span), sketched, workers)),
        np.argsort(batch.ids, kind="stable").astype("<u4").tobytes(),
        runs,
        _encode_column(batch.originals),
        _encode_column(batch.payloads),
        text,
    )
    return seal(name, _HEADER.pack(*map(len, sections)), *sections), batch.keys


def split_sections(blob: memoryview) -> Sections:
    """Cut a sealed blob into its sections, without copying."""
    if len(blob) < _HEADER.size:
        raise damaged("a strings blob is truncated")
    bounds = list(accumulate(_HEADER.unpack_from(blob), initial=_HEADER.size))
    bounds[-1] += CHECKSUM_BYTES
    if bounds[-1] != len(blob):
        raise damaged(f"a strings blob has {len(blob)} bytes, where its header says {bounds[-1]}")
    return Sections(*(blob[start:end] for start, end in pairwise(bounds)))


def open_strings(blob: memoryview, rows: int) -> Body:
    """Open a sealed blob that should hold this many rows."""
    ids, signatures, sketches, order, runs, originals, payloads, text = split_sections(blob)
    strings = kernel.Strings(runs, text)
    if len(strings) != rows:
        raise damaged(f"a segment has {len(strings)} rows, where the manifest says {rows}")
    segment = kernel.Segment(strings, ids, order, signatures, sketches, originals, payloads, unpack)
    return Body(strings, segment)


def decode_ids(blob: memoryview) -> NDArray[np.int64]:
    """Copy out the id of each row of a blob that `open_strings` accepts."""
    return np.frombuffer(bytes(split_sections(blob).ids), "<i8")


def decode_strings(blob: memoryview) -> Batch:
    """Copy out every row of a blob that `open_strings` accepts."""
    sections, ids = split_sections(blob), decode_ids(blob)
    keys = unpack(sections.text[:-CHECKSUM_BYTES])
    if not isinstance(keys, list) or len(keys) != len(ids) or set(map(type, keys)) != {str}:
        raise damaged("a segment's text is not one string for each row")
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


def _narrowed(values: NDArray[np.int64]) -> NDArray[Any]:
    """NumPy sorts 16-bit keys by radix, several times faster."""
    return values.astype(np.uint16) if values.max() < 1 << 16 else values


def _runs(shapes: NDArray[np.int64], text_bytes: int) -> bytes:
    """Tabulate the rows of equal length and size, which msgpack lays out at a fixed stride."""
    bounds = np.concatenate(([0], np.flatnonzero(shapes[1:] != shapes[:-1]) + 1, [len(shapes)]))
    lengths, sizes = np.divmod(shapes[bounds[:-1]], 1 << 32)
    headers = _STR_HEADER_BYTES[_STR_HEADER_LIMITS.searchsorted(sizes, side="right")]
    strides = headers + sizes
    bytes_to_end = np.cumsum((strides * (bounds[1:] - bounds[:-1]))[::-1])[::-1]
    table = np.zeros((5, len(bounds)), "<u4")
    table[0] = bounds
    table[1:, :-1] = lengths, sizes, text_bytes - bytes_to_end + headers, strides
    return table.T.tobytes()


def _encode_column(values: Sequence[bytes]) -> bytes:
    if not any(values):
        return b""
    offsets = np.fromiter(accumulate(map(len, values), initial=0), "<u4", len(values) + 1)
    return b"".join((offsets.tobytes(), *values))


def _decode_column(column: memoryview, rows: int) -> list[bytes]:
    if not column:
        return []
    offsets = struct.unpack_from(f"<{rows + 1}I", column)
    values = bytes(column[4 * len(offsets) :])
    return [values[start:end] for start, end in pairwise(offsets)]
