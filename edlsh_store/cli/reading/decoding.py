"""From blocks of bytes to blocks of whole lines, whatever the encoding and the line ends."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from itertools import chain

from edlsh_store.cli.reading.model import InputError, Reading, Report, TextForm
from edlsh_store.cli.wording import quoted

LONG_LINE = 1 << 21

_SEARCHED_FOR_A_ROW_END = 1 << 16
# The mark of UTF-32 LE begins with that of UTF-16 LE, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Only sequences that cp1252 prose does not form by chance, as "ß“" and "é »" do.
_SURELY_UTF8 = (
    rb"[\xc2-\xc5\xce-\xd1][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]|\xe1[\xb8-\xbb][\x80-\xbf]"
    rb"|(?:[\xe0-\xef][\x80-\xbf]{2}){2}|(?:[\xd2-\xdb][\x80-\xbf]){2}|\xf0\x9f[\x80-\xbf]{2}"
)
# Other code pages, read as cp1252, give runs of accents, or symbols and capitals inside words.
_NOT_WESTERN = (
    r"[À-ÿ]{4,}|(?<![A-Za-z])[À-ÿ]{3}(?![A-Za-z])|[¡-ÿ]{6,}|[a-z][ŽŠŒŸÀ-ÖØ-Þ]"
    r"|(?!(.)\1\1)[¡-ÿ]{4}(?![A-Za-z])"
    r"|[A-Za-zÀ-ÿ][‚ƒ„†‡ˆ‰‹˜›¡-©¬¯±²³¶¸¹¼-¿÷][A-Za-zÀ-ÿ]|[‚ƒ][^\x00-?]"
)
_FIRST_ROW_END = re.compile(r'(?:"[^"]*+"|[^\r\n])*+(\r\n?|\n)')


def text_blocks(blocks: Iterator[bytes], reading: Reading) -> Iterator[str]:
    """Yield the text with "\\n" for every line end, and without byte-order marks.

    A block ends at a line end, unless it ends the file or is a piece of a line over `LONG_LINE`.
    """
    first = next(blocks, b"")
    decoder = _Decoder(first, reading.options.encoding, reading.report, reading.form)
    unfinished = ""
    for block in chain([first], blocks):
        text = decoder.decode(block)
        reading.size += len(text)
        reading.line = decoder.line
        lines, line_end, unfinished = (unfinished + text).rpartition("\n")
        if line_end:
            yield _without_marks(lines + line_end)
        if len(unfinished) > LONG_LINE:
            yield _without_marks(unfinished)
            unfinished = ""
    # DOS tools end a file with Ctrl-Z.
    last = (unfinished + decoder.decode(b"", final=True)).removesuffix("\x1a")
    if last := _without_marks(last):
        yield last


def with_last_line_end(blocks: Iterator[str]) -> Iterator[str]:
    """Add a line end to a text that lacks its last."""
    block = "\n"
    for block in blocks:
        yield block
    if not block.endswith("\n"):
        yield "\n"


def whole_lines(
    blocks: Iterator[str], longest: int, refusal: Callable[[], InputError]
) -> Iterator[str]:
    """Yield runs of whole lines. Raise `refusal()` once a line's pieces exceed `longest`."""
    pieces: list[str] = []
    for block in blocks:
        end = block.rfind("\n") + 1
        if end:
            yield "".join([*pieces, block[:end]])
            pieces = []
        if end < len(block):
            pieces.append(block[end:])
            if sum(map(len, pieces)) > max(longest, LONG_LINE):
                raise refusal()


def _without_marks(lines: str) -> str:
    # Concatenated files carry a mark at the start of each part.
    if "\ufeff" not in lines:
        return lines
    return lines.removeprefix("\ufeff").replace("\n\ufeff", "\n")


class _Decoder:
    """Trusts a mark, then `--encoding`, then UTF-8, and last guesses cp1252 where that is sane."""

    def __init__(self, head: bytes, given: str | None, report: Report, form: TextForm) -> None:
        self.line = 1
        self._report = report
        self._form = form
        self._start = ""
        self._allow_nul = given is not None
        self._line_ends = io.IncrementalNewlineDecoder(None, translate=True)
        self._only_ascii = True
        self._guessed_code_page = False
        self._marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
        form.has_mark = self._marked is not None
        known = self._marked or given
        if known in (None, "utf-16") and (wide := _unmarked_utf16(head)):
            report.remark(f"read as {wide}, a guess; pass --encoding if that is wrong")
            known = wide
        self._may_guess = known is None
        self._use(known or "utf-8")

    def decode(self, block: bytes, *, final: bool = False) -> str:
        characters = self._characters(block, final)
        text = self._line_ends.decode(characters, final)
        self._note_line_ends(characters)
        if not self._allow_nul and "\0" in text:
            raise InputError(
                "a NUL character suggests binary data or another encoding; "
                f"pass --encoding with the right one, or --encoding {self._name} to keep NULs",
                self.line + text.count("\n", 0, text.index("\0")),
            )
        self.line += text.count("\n")
        return text

    def _note_line_ends(self, characters: str) -> None:
        """The end of the first row stands for every row's. Any other kind is that inside cells."""
        seen = self._line_ends.newlines or "\n"
        kinds = [seen] if isinstance(seen, str) else list(seen)
        if len(self._start) < _SEARCHED_FOR_A_ROW_END:
            self._start += characters[:_SEARCHED_FOR_A_ROW_END]
        found = _FIRST_ROW_END.match(self._start) if len(kinds) > 1 else None
        self._form.line_end = found[1] if found and found[1] in kinds else kinds[-1]
        others = [kind for kind in kinds if kind != self._form.line_end] or kinds
        self._form.break_in_cell = "\n" if "\n" in others else others[-1]

    def _use(self, name: str) -> None:
        self._name = name
        # Whether there is a mark is noted apart, so the encoding must not write one of its own.
        self._form.encoding = codecs.lookup(name).name.removesuffix("-sig")
        self._codec = codecs.getincrementaldecoder(name)()

    def _characters(self, block: bytes, final: bool) -> str:
        if self._guessed_code_page and (found := re.search(_SURELY_UTF8, block)):
            raise InputError(
                "this line is UTF-8, but earlier ones are not; save the file in one encoding, "
                "or pass --encoding to read all of it as one",
                self._line_at(block, found.start()),
            )
        try:
            text = self._codec.decode(block, final)
        except UnicodeDecodeError as error:
            if not self._may_guess:
                raise self._invalid(error) from None
            if not self._only_ascii or _is_partly_utf8(error.object):
                raise self._invalid(error, ", unlike other text in the file") from None
            return self._guess_code_page(error)
        except UnicodeError as error:
            raise InputError(f"{error}; pass another --encoding", self.line) from None
        self._only_ascii &= text.isascii()
        return text

    def _guess_code_page(self, error: UnicodeDecodeError) -> str:
        text = error.object.decode("cp1252", "replace")
        line = self._line_at(error.object, error.start)
        before = re.split("[\r\n\t,;]", text[max(error.start - 20, 0) : error.start])[-1]
        example = before + re.split("[\r\n\t,;]", text[error.start : error.start + 20])[0]
        if re.search(_SURELY_UTF8, error.object) or not _is_western(text):
            raise InputError(
                f"the file is not UTF-8, and cp1252 would give {quoted(example)}; pass --encoding "
                "with its code page (cp1250, cp1251, cp1252, cp850, mac-roman, cp932, gbk, ...)",
                line,
            )
        self._report.remark(
            f"not UTF-8, so read as cp1252, which gives {quoted(example)} on line {line}; "
            "pass --encoding if that is wrong"
        )
        self._use("cp1252")
        self._may_guess = False
        self._guessed_code_page = True
        return text

    def _invalid(self, error: UnicodeDecodeError, contrast: str = "") -> InputError:
        remedy = "; correct the line, or pass --encoding with the file's encoding"
        if self._marked:
            remedy = ", which the byte-order mark declares; correct the line"
        return InputError(
            f"byte 0x{error.object[error.start]:02x} is not valid {self._name}{contrast}{remedy}",
            self._line_at(error.object, error.start),
        )

    def _line_at(self, block: bytes, offset: int) -> int:
        # Only on the way to an error or a guess: the newline decoder itself must not advance.
        line_ends = io.IncrementalNewlineDecoder(None, translate=True)
        line_ends.setstate(self._line_ends.getstate())
        before = block[:offset].decode(self._name, "replace")
        return self.line + line_ends.decode(before, final=True).count("\n")


def _is_western(text: str) -> bool:
    """Say whether bytes read as cp1252 make sense."""
    oddities = len(re.findall(_NOT_WESTERN, text))
    return "\ufffd" not in text and 5 * oddities <= len(re.findall(r"[^\x00-\x7f]+", text))


def _is_partly_utf8(block: bytes) -> bool:
    """Tell a mixture of encodings from one code page, such as GBK, that forms UTF-8 by chance."""
    if not re.search(_SURELY_UTF8, block):
        return False
    runs = re.findall(rb"[\x80-\xff]+", block)
    invalid = [run for run in runs if "\ufffd" in run.decode(errors="replace")]
    # Western code pages leave their bytes single, between ASCII letters.
    return 2 * len(invalid) < len(runs) or 2 * sum(len(run) == 1 for run in invalid) > len(invalid)


def _unmarked_utf16(head: bytes) -> str | None:
    sample = head[:4096]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if 4 * max(even, odd) <= len(sample) / 2 or 8 * min(even, odd) > max(even, odd):
        return None
    name = "utf-16-le" if odd > even else "utf-16-be"
    # Letters between NULs, as `find -print0` may write, would pass but for their line ends.
    text = sample.decode(name, "replace")
    return name if "\n" in text or "\r" in text or text.isascii() else None
