"""FASTA and FASTQ: the sequence is the string, and its name the payload."""

import re
from collections.abc import Iterator
from itertools import chain

from edlsh_store.cli.reading.lines import filled_lines
from edlsh_store.cli.reading.model import Batch, InputError, Reading
from edlsh_store.cli.wording import quoted

COMMENT_MARKS = ";#"
SEQUENCE_COLUMN = "sequence"

_NOT_A_RESIDUE = re.compile(r"[^A-Za-z*.?~-]")
# Sequences copied from GenBank and EMBL pages have a position at one end of each line.
_POSITION = re.compile(r"^\d+\s+(?=\D)|(?<=[^\d\s])\s+\d+$")
_TITLE_FIELDS = ("name", "description")
_MOST_LEADING_COMMENTS = 20

_Lines = Iterator[tuple[int, str]]
_Entries = Iterator[tuple[int, str, str, str]]
"""The line, title, sequence and qualities of each record."""


def read_fasta(blocks: Iterator[str], reading: Reading) -> Iterator[Batch]:
    reading.names = [*_TITLE_FIELDS, SEQUENCE_COLUMN]
    return _batches(_fasta_entries(filled_lines(blocks, reading), reading), reading)


def read_fastq(blocks: Iterator[str], reading: Reading) -> Iterator[Batch]:
    reading.names = [*_TITLE_FIELDS, SEQUENCE_COLUMN, "quality"]
    return _batches(_fastq_entries(filled_lines(blocks, reading), reading), reading)


def without_layout(line: str) -> str:
    """Drop the spaces and the position that make a line of a sequence easier to read."""
    return "".join(_POSITION.sub("", line).split())


def _fasta_entries(lines: _Lines, reading: Reading) -> _Entries:
    longest = reading.options.longest_text
    start, title, length = 0, "", 0
    parts: list[str] = []
    for number, line in _titled(lines):
        if line[0] == ">":
            if start:
                yield start, title, "".join(parts), ""
            start, title, parts, length = number, line[1:], [], 0
        elif line[0] in COMMENT_MARKS:
            reading.report.tally("skipped {}", "comment", number)
        elif start:
            parts.append(_residues(line, number))
            if (length := length + len(parts[-1])) > longest:
                raise reading.endless(start)
        else:
            raise _no_title("FASTA", ">", line, number)
    if start:
        yield start, title, "".join(parts), ""


def _titled(lines: _Lines) -> _Lines:
    """Mark the first title with ">". In the format's oldest form, a semicolon starts it."""
    top = []
    for number, line in lines:
        top.append((number, line))
        if line[0] != ";" or len(top) > _MOST_LEADING_COMMENTS:
            break
    if len(top) > 1 and top[-1][1][0] not in ">" + COMMENT_MARKS:
        top[0] = top[0][0], ">" + top[0][1][1:]
    return chain(top, lines)


def _fastq_entries(lines: _Lines, reading: Reading) -> _Entries:
    longest = reading.options.longest_text
    for start, title in lines:
        if title[0] in COMMENT_MARKS:
            reading.report.tally("skipped {}", "comment", start)
            continue
        if title[0] != "@":
            raise _no_title("FASTQ", "@", title, start)
        sequence = qualities = ""
        for number, line in lines:
            if line[0] == "+":
                break
            sequence += _residues(line, number)
            if len(sequence) > longest:
                raise reading.endless(start)
        else:
            raise InputError("the file ends before this record's '+' line; it is cut short", start)
        # Qualities may begin with "@" or "+", so only their number shows where they end.
        while len(qualities) < len(sequence) and (scores := next(lines, (0, ""))[1]):
            qualities += scores
        if len(qualities) != len(sequence):
            raise InputError(
                f"the record has {len(sequence):,} bases but {len(qualities):,} quality scores; "
                "it is damaged or cut short",
                start,
            )
        yield start, title[1:], sequence, qualities


def _residues(line: str, number: int) -> str:
    if line.isascii() and line.isalpha():
        return line
    residues = without_layout(line)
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


def _batches(entries: _Entries, reading: Reading) -> Iterator[Batch]:
    width = len(reading.names or ())
    has_upper = has_lower = False
    for chunk in reading.chunks(entries):
        texts, lines, payloads, cells = [], [], [], []
        for line, title, sequence, qualities in chunk:
            words = title.split(None, 1)
            if reading.whole_rows:
                cells.append([*[*words, "", ""][:2], sequence, qualities][:width])
            elif sequence:
                payloads.append(dict(zip(_TITLE_FIELDS, words, strict=False)))
            else:
                reading.report.tally("skipped {} with no sequence", "record", line)
                continue
            texts.append(sequence)
            lines.append(line)
        if not (reading.options.ignores_case or (has_upper and has_lower)):
            residues = "".join(texts)
            has_upper |= residues != residues.lower()
            has_lower |= residues != residues.upper()
            if has_upper and has_lower:
                reading.report.remark(
                    "the sequences mix upper and lower case, which count as different letters; "
                    "--casefold makes them the same"
                )
        if texts:
            yield Batch(texts, lines, payloads, cells=cells)
