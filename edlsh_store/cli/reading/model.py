"""What every reader is given, and what it yields."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

from edlsh_store.cli.wording import counted
from edlsh_store.settings import LONGEST_DOCUMENT, LONGEST_TEXT

FORMATS = ("text", "csv", "tsv", "jsonl", "fasta", "fastq", "counts", "document", "hunspell")
BINARY_FORMATS = ("workbook", "parquet")
DELIMITED_FORMATS = ("csv", "tsv")
STANDARD_INPUT = "-"

SAMPLE_LINES = 50
BATCH_SIZE = 1024
BATCH_CHARACTERS = 1 << 21
# The largest payload, spelt as JSON inside a quoted cell, fits with room to spare.
LONGEST_PAYLOAD = 1 << 24

Item = TypeVar("Item")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The flags that settle how a file is read. None leaves the choice to detection."""

    input_format: str | None = None
    encoding: str | None = None
    column: str | None = None
    columns: tuple[str, ...] = ()
    """In place of `column`: the string is these cells joined by spaces, without the empty ones."""
    id_column: str | None = None
    delimiter: str | None = None
    header: int | None = None
    quotes: bool | None = None
    backslashes: bool | None = None
    row_names: bool | None = None
    sheet: str | None = None
    keep_spaces: bool = False
    longest_text: int = LONGEST_TEXT
    """No flag: a longer string is refused as soon as it is met. See `for_index`."""
    ignores_case: bool = False
    """No flag: whether the strings will be compared without their case. See `for_index`."""
    keeps_types: bool = False
    """No flag: whether a workbook's or Parquet's values that are spelt as text come as `Typed`."""

    @property
    def wanted(self) -> tuple[str, ...]:
        """The names given for the string, by either flag."""
        return self.columns or (() if self.column is None else (self.column,))

    @property
    def column_flag(self) -> str:
        return "--columns" if self.columns else "--column"

    @property
    def longest_record(self) -> int:
        """The most characters of a file that one record may take. An escape takes six."""
        return LONGEST_PAYLOAD + 6 * self.longest_text

    def for_index(self, *, casefold: bool, substrings: bool = False) -> "ReadOptions":
        """Suit the options to the settings of the index that will take the strings."""
        longest = LONGEST_DOCUMENT if substrings else LONGEST_TEXT
        return replace(self, longest_text=longest, ignores_case=casefold)


class Batch(NamedTuple):
    """Consecutive records, at least one. A file's batches all have payloads or ids, or none do."""

    texts: list[str]
    lines: Sequence[int]
    """The line on which each record starts, counted from 1."""
    payloads: list[Any] | None = None
    ids: list[int] | None = None
    cells: Sequence[Any] = ()
    """For whole rows, in place of payloads: each row's cells, or each record's dict."""


class Typed(str):
    """The text of a number, a date or the like, with the value for writing it back as one."""

    value: Any

    @classmethod
    def of(cls, text: str, value: Any) -> "Typed":
        typed = cls(text)
        typed.value = value
        return typed


@dataclass
class TextForm:
    """How a text was saved. The defaults are how results are written."""

    encoding: str = "utf-8"
    has_mark: bool = False
    line_end: str = "\n"
    break_in_cell: str = "\n"
    """Excel ends a row with CRLF, but a line inside a cell with LF."""
    declares_delimiter: bool = False
    """Whether a table starts with Excel's `sep=` line."""


class InputError(Exception):
    """A file cannot be read, or can be read in more than one way."""

    def __init__(self, cause: str, line: int | None = None, source: str = "input") -> None:
        super().__init__(cause)
        self.cause = cause
        self.line = line
        self.source = source

    def __str__(self) -> str:
        place = self.source if self.line is None else f"{self.source}, line {self.line}"
        return f"{place}: {self.cause}"


class Report:
    """Everything that a reader guessed, skipped or changed."""

    def __init__(self) -> None:
        self._remarks: list[str] = []
        self._tallies: dict[tuple[str, str], tuple[int, int]] = {}

    def remark(self, message: str) -> None:
        self._remarks.append(message)

    def tally(self, message: str, noun: str, line: int, count: int = 1) -> None:
        """Count a recurring event. `{}` in the message stands for the counted noun."""
        total, first_line = self._tallies.get((message, noun), (0, line))
        self._tallies[message, noun] = total + count, first_line

    def messages(self) -> list[str]:
        return self._remarks + [
            message.replace("{}", counted(total, noun), 1)
            + f" ({'' if total == 1 else 'first on '}line {line})"
            for (message, noun), (total, line) in self._tallies.items()
        ]


class Reading:
    """One pass over a file: what its reader is asked for, and what it has found out."""

    def __init__(self, name: str, options: ReadOptions) -> None:
        self.name = name
        self.options = options
        self.whole_rows = False
        """Whether to keep rows without a string, and to give cells in place of payloads."""
        self.report = Report()
        self.size = 0
        """About how many characters have been read."""
        self.line = 1
        """The line that decoding has reached."""
        # The rest is set before the first batch, and means what it does in `Rows`.
        self.format = "text"
        self.names: list[str] | None = None
        self.delimiter: str | None = None
        self.has_header = False
        self.form = TextForm()
        self.schema: Any = None
        self.categories: dict[str, list[Any]] = {}
        self.sheets: list[str] = []

    @property
    def is_text(self) -> bool:
        return self.format not in BINARY_FORMATS

    def chunks(self, records: Iterable[Item]) -> Iterator[list[Item]]:
        """Group records as they are read, so that neither their number nor their size runs away."""
        chunk: list[Item] = []
        full_at = self.size + BATCH_CHARACTERS
        for record in records:
            chunk.append(record)
            if len(chunk) == BATCH_SIZE or self.size > full_at:
                yield chunk
                chunk, full_at = [], self.size + BATCH_CHARACTERS
        if chunk:
            yield chunk

    def refuse_long(self, texts: Sequence[str], lines: Sequence[int]) -> None:
        longest = self.options.longest_text
        if max(map(len, texts), default=0) > longest:
            at = next(at for at, text in enumerate(texts) if len(text) > longest)
            raise self._too_long(f"{len(texts[at]):,} code points, but the limit is", lines[at])

    def endless(self, line: int | None) -> InputError:
        """Make the error for a text that has passed the limit, without reading to its end."""
        return self._too_long("more code points than the limit of", line)

    def _too_long(self, excess: str, line: int | None) -> InputError:
        longest = self.options.longest_text
        cause = f"the text has {excess} {longest:,}"
        if longest < LONGEST_DOCUMENT:
            cause += f"; an index made with --substrings stores up to {LONGEST_DOCUMENT:,}"
        return InputError(cause, line)
