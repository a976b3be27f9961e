"""Decompresses gzip, bzip2, xz and zstd: every stream of a file, or an error."""

import io
import re
import sys
from collections.abc import Callable
from typing import IO, Any

from edlsh_store.cli.reading.extras import library

_COMPRESSED_BYTES = 1 << 16


def decompressed(head: bytes, rest: IO[bytes]) -> Any:
    """Return a reader of the content, or None if the first bytes are no compressor's."""
    if head.startswith(b"\x1f\x8b"):
        import gzip

        return gzip.open(io.BufferedReader(_Rejoined(head, rest)))
    if new_decompressor := _decompressor_class(head):
        return io.BufferedReader(_Streams(_Rejoined(head, rest), new_decompressor))
    return None


def _decompressor_class(head: bytes) -> Any:
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", head):
        import bz2

        return bz2.BZ2Decompressor
    if head.startswith(b"\xfd7zXZ\x00"):
        import lzma

        return lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ)
    # The second form is a frame to skip, with which pzstd starts.
    if re.match(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", head):
        package = "compression" if sys.version_info >= (3, 14) else "backports"
        return library(f"{package}.zstd", "backports.zstd", "zstd").ZstdDecompressor
    return None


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


class _Streams(io.RawIOBase):
    """The content of compressed streams that follow each other, perhaps with zeros between.

    Python's own readers take padding, or a damaged later stream, for the end of the file.
    """

    def __init__(self, file: _Rejoined, new_decompressor: Callable[[], Any]) -> None:
        self._file = file
        self._new_decompressor = new_decompressor
        self._decompressor = new_decompressor()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        content = b""
        while not content:
            data = b""
            if self._decompressor.eof:
                if not (data := self._after_padding(self._decompressor.unused_data)):
                    return 0
                self._decompressor = self._new_decompressor()
            elif self._decompressor.needs_input and not (data := self._more()):
                raise EOFError
            content = self._decompressor.decompress(data, len(buffer))
        buffer[: len(content)] = content
        return len(content)

    def _after_padding(self, data: bytes) -> bytes:
        while not (start := data.lstrip(b"\0")) and (data := self._more()):
            pass
        return start

    def _more(self) -> bytes:
        return self._file.read(_COMPRESSED_BYTES) or b""
