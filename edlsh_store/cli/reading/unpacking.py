"""From a stream to blocks of bytes, decompressed according to their content."""

import io
import re
import zlib
from collections.abc import Iterator
from typing import IO, Any

from edlsh_store.cli.reading.model import InputError

BLOCK_BYTES = 1 << 20

_NOT_TEXT = (
    (rb"PK\x03\x04", "a ZIP archive or a workbook; unpack it, or save the sheet as CSV"),
    (rb"\xd0\xcf\x11\xe0", "an Excel or Word file; save it as CSV or plain text"),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd; pipe it through zstdcat"),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive; unpack it"),
    (rb".{257}ustar(\x0000|  \x00)", "a tar archive; unpack it"),
    (rb"PAR1\x15", "a Parquet file; export it as CSV or JSON Lines"),
    (rb"SQLite format 3\x00", "an SQLite database; export the table as CSV"),
    (rb"%PDF-\d", "a PDF document; save its strings as plain text"),
    (rb"\{\\rtf\d", "a rich-text document; save it as plain text"),
)


def byte_blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """Yield the content in full blocks, so that no guess depends on how a pipe delivers it."""
    try:
        block = stream.read(BLOCK_BYTES)
        reader = _decompressor(block, stream)
        if reader is None:
            reader = stream
        else:
            block = reader.read(BLOCK_BYTES)
        for signature, kind in _NOT_TEXT:
            if re.match(signature, block, re.DOTALL):
                raise InputError(f"this is {kind}")
        while block:
            yield block
            # A short read was the end, and a terminal would wait for a second Ctrl-D.
            block = reader.read(BLOCK_BYTES) if len(block) == BLOCK_BYTES else b""
    except EOFError:
        raise InputError("the compressed data is cut short; fetch or write it again") from None
    except Exception as error:
        # The lzma module is optional in Python builds, so its error is known only by name.
        if isinstance(error, OSError | zlib.error) or type(error).__name__ == "LZMAError":
            raise InputError(f"the data is damaged or unreadable: {error}") from None
        raise


def _decompressor(head: bytes, rest: IO[bytes]) -> Any:
    if head.startswith(b"\x1f\x8b"):
        import gzip

        return gzip.open(_rejoined(head, rest))
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", head):
        import bz2

        return bz2.open(_rejoined(head, rest))
    if head.startswith(b"\xfd7zXZ\x00"):
        import lzma

        return lzma.open(_rejoined(head, rest))
    return None


def _rejoined(head: bytes, rest: IO[bytes]) -> IO[bytes]:
    return io.BufferedReader(_Rejoined(head, rest))


class _Rejoined(io.RawIOBase):
    """A stream with its head put back, since a pipe cannot seek."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head = io.BytesIO(head)
        self._rest = rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        chunk = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(chunk)] = chunk
        return len(chunk)
