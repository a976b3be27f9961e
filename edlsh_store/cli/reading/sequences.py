"""FASTA and FASTQ: the sequence is the string, and its name the payload."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from edlsh_store.cli.reading.model import BATCH_SIZE, Batch, InputError, ReadOptions, Report
from edlsh_store.cli.wording import quoted

_NOT_A_RESIDUE = re.compile(r"[^A-Za-z*.?~-]")

_Lines = Iterator[tuple[int, str]]
_Entries = Iterator[tuple[int, str, str]]
"""The line, title and sequence of each record."""


def read_fasta(blocks: Iterator[str], options: ReadOptions, report: Report) -> Iterator[Batch]:
    return _batches(_fasta_entries(_filled_lines(blocks), report), report)


def read_fastq(blocks: Iterator[str], options: ReadOptions, report: Report) -> Iterator[Batch]:
    return _batches(_fastq_entries(_filled_lines(blocks)), report)


def _filled_lines(blocks: Iterator[str]) -> _Lines:
    lines = chain.from_iterable(block.split("\n")[:-1] for block in blocks)
    return (pair for pair in enumerate(map(str.strip, lines), 1) if pair[1])


def _fasta_entries(lines: _Lines, report: Report) -> _Entries:
    start, title = 0, ""
    parts: list[str] = []
    for number, line in lines:
        if line[0] == ">":
            if start:
                yield start, title, "".join(parts)
            start, title, parts = number, line[1:], []
        elif line[0] in ";#":
            report.tally("skipped {}", "comment", number)
        elif start:
            parts.append(_residues(line, number))
        else:
            raise _no_title("FASTA", ">", line, number)
    if start:
        yield start, title, "".join(parts)


def _fastq_entries(lines: _Lines) -> _Entries:
    for start, title in lines:
        if title[0] != "@":
            raise _no_title("FASTQ", "@", title, start)
        parts = []
        for number, line in lines:
            if line[0] == "+":
                break
            parts.append(_residues(line, number))
        else:
            raise InputError("the file ends before this record's '+' line; it is cut short", start)
        sequence = "".join(parts)
        # Qualities may begin with "@" or "+", so only their number shows where they end.
        qualities = 0
        while qualities < len(sequence) and (scores := next(lines, (0, ""))[1]):
            qualities += len(scores)
        if qualities != len(sequence):
            raise InputError(
                f"the record has {len(sequence):,} bases but {qualities:,} quality scores; "
                "it is damaged or cut short",
                start,
            )
        yield start, title[1:], sequence


def _residues(line: str, number: int) -> str:
    if line.isascii() and line.isalpha():
        return line
    residues = "".join(line.split())
    if stray := _NOT_A_RESIDUE.search(residues):
        raise InputError(
            f"{quoted(stray[0])} cannot be part of a sequence; correct the line, "
            "or pass --input-format if this is another kind of file",
            number,
        )
    return residues


def _no_title(kind: str, marker: str, line: str, number: int) -> InputError:
    return InputError(
        f"a {kind} record starts with '{marker}', not {quoted(line)}; correct the line, "
        "or pass --input-format if this is another kind of file",
        number,
    )


def _batches(entries: _Entries, report: Report) -> Iterator[Batch]:
    while chunk := list(islice(entries, BATCH_SIZE)):
        texts, lines, payloads = [], [], []
        for line, title, sequence in chunk:
            if sequence:
                texts.append(sequence)
                lines.append(line)
                payloads.append(
                    dict(zip(("name", "description"), title.split(None, 1), strict=False))
                )
            else:
                report.tally("skipped {} with no sequence", "record", line)
        if texts:
            yield Batch(texts, lines, payloads)
