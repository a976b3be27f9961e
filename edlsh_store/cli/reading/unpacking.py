"""From a stream to its content, decompressed and unzipped according to its first bytes."""

import re
import zlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, TYPE_CHECKING, NamedTuple

from edlsh_store.cli.reading.compression import decompressed
from edlsh_store.cli.reading.model import InputError
from edlsh_store.cli.wording import counted, listed

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

BLOCK_BYTES = 1 << 20

_MOST_LAYERS = 4
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_BINARY = ((b"\xd0\xcf\x11\xe0", "workbook"), (b"PAR1\x15", "parquet"))
_USUAL_WORKBOOK_PARTS = ("xl/workbook.xml", "xl/workbook.bin", "content.xml")
# What file managers put in an archive unasked.
_LITTER = re.compile(r"^__MACOSX/|(^|/)(\.DS_Store|Thumbs\.db|desktop\.ini|\._[^/]*)$")
_NOT_TEXT = (
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive; unpack it"),
    (rb".{257}ustar(\x0000|  \x00)", "a tar archive; unpack it"),
    (rb"ARROW1\x00\x00", "an Arrow or Feather file; save it as Parquet"),
    (rb"SQLite format 3\x00", "an SQLite database; export the table as CSV"),
    (rb"%PDF-\d", "a PDF document; save its strings as plain text"),
    (rb"\{\\rtf\d", "a rich-text document; save it as plain text"),
)


class Text(NamedTuple):
    name: str
    """The file's name, or that of the file inside its archive."""
    blocks: Iterator[bytes]
    """Full blocks, so that no guess depends on how a pipe delivers them."""


class Binary(NamedTuple):
    format: str
    file: IO[bytes]
    """At its start, and able to seek."""


def unpack(stream: IO[bytes], name: str, cleanup: ExitStack) -> Text | Binary:
    """Take off every layer of packing. What that opens is closed by `cleanup`."""
    with _naming_damage():
        for layer in range(_MOST_LAYERS):
            head = stream.read(BLOCK_BYTES)
            if content := decompressed(head, stream):
                stream = cleanup.enter_context(content)
                continue
            format = next((name for start, name in _BINARY if head.startswith(start)), None)
            if not (format or head.startswith(_ZIP)):
                _refuse_other_kinds(head)
                return Text(name, _blocks(head, stream))
            # A decompressor offers to seek too, but does it by reading again from the start.
            if layer or not stream.seekable() or stream.tell() != len(head):
                stream = _copy(head, stream, cleanup)
            if format is None:
                import zipfile

                archive = cleanup.enter_context(zipfile.ZipFile(stream))
                if workbook_part(part_names(archive)) is None:
                    member = _only_member(archive)
                    stream, name = cleanup.enter_context(archive.open(member)), member.filename
                    continue
            stream.seek(0)
            return Binary(format or "workbook", stream)
    raise InputError(f"the data is packed {_MOST_LAYERS} times over or more; unpack it")


def part_names(archive: "ZipFile") -> dict[str, str]:
    """Map the names in an archive, in lower case and with forward slashes, to their spelling."""
    return {name.replace("\\", "/").lower().lstrip("/"): name for name in archive.namelist()}


def workbook_part(names: Collection[str]) -> str | None:
    """Return the one of `part_names` that lists the sheets, or None if this is no workbook."""
    found = [name for name in _USUAL_WORKBOOK_PARTS if name in names]
    # An Office file says in its relations where its parts are, so they may be anywhere.
    if "_rels/.rels" in names:
        found += filter(re.compile(r"(.*/)?workbook\d*\.(xml|bin)").fullmatch, names)
    return found[0] if found else None


@contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        yield
    except EOFError:
        raise InputError("the compressed data is cut short; fetch or write it again") from None
    except NotImplementedError as error:
        raise InputError(f"this ZIP archive cannot be read ({error}); unpack it") from None
    except Exception as error:
        # These are known only by name, since their modules are imported on demand.
        named = type(error).__name__ in ("LZMAError", "ZstdError", "BadZipFile")
        if named or isinstance(error, OSError | ValueError | zlib.error):
            raise InputError(f"the data is damaged or unreadable: {error}") from None
        raise


def _refuse_other_kinds(head: bytes) -> None:
    for signature, kind in _NOT_TEXT:
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"this is {kind}")


def _blocks(block: bytes, rest: IO[bytes]) -> Iterator[bytes]:
    while block:
        yield block
        # A short read was the end, and a terminal would wait for a second Ctrl-D.
        with _naming_damage():
            block = rest.read(BLOCK_BYTES) if len(block) == BLOCK_BYTES else b""


def _copy(head: bytes, rest: IO[bytes], cleanup: ExitStack) -> IO[bytes]:
    import tempfile

    file = cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    try:
        file.writelines(_blocks(head, rest))
    except OSError as error:
        raise InputError(f"could not copy it to {tempfile.gettempdir()}: {error}") from None
    return file


def _only_member(archive: "ZipFile") -> "ZipInfo":
    members = [
        each for each in archive.infolist() if not (each.is_dir() or _LITTER.search(each.filename))
    ]
    names = [member.filename for member in members]
    if "word/document.xml" in names:
        raise InputError("this is a Word document; save it as plain text")
    if len(members) != 1:
        raise InputError(
            f"this ZIP archive holds {counted(len(names), 'file')}, not one; unpack it, or pipe in "
            f"one with `unzip -p ARCHIVE NAME`{': ' if names else ''}{listed(names, 5)}"
        )
    if members[0].flag_bits & 1:
        raise InputError("this ZIP archive has a password; unpack it")
    return members[0]
