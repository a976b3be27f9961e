"""What every reader is given, and what it yields."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from edlsh_store.cli.wording import counted

FORMATS = ("text", "csv", "tsv", "jsonl", "fasta", "fastq")
BATCH_SIZE = 1024


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The flags that settle how a file is read. None leaves the choice to detection."""

    input_format: str | None = None
    encoding: str | None = None
    column: str | None = None
    id_column: str | None = None
    delimiter: str | None = None
    header: int | None = None
    quotes: bool | None = None
    keep_spaces: bool = False


class Batch(NamedTuple):
    """Consecutive records, at least one. A file's batches all have payloads or ids, or none do."""

    texts: list[str]
    lines: Sequence[int]
    """The line on which each record starts, counted from 1."""
    payloads: list[Any] | None = None
    ids: list[int] | None = None


class InputError(Exception):
    """A file cannot be read, or can be read in more than one way."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.line = line
        self.source = "input"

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
