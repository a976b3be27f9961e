"""Decides a text file's format: by the flag, then the name, then the first lines."""

import os
import re
from itertools import dropwhile, islice, takewhile

from edlsh_store.cli.reading import fields
from edlsh_store.cli.reading.counts import COUNT_FIELD, looks_counted
from edlsh_store.cli.reading.hunspell import starts_with_count
from edlsh_store.cli.reading.model import (
    BINARY_FORMATS,
    DELIMITED_FORMATS,
    SAMPLE_LINES,
    InputError,
    ReadOptions,
    Report,
)
from edlsh_store.cli.reading.sequences import COMMENT_MARKS, SEQUENCE_COLUMN, without_layout
from edlsh_store.cli.reading.tables.dialect import NULL, QUOTED_START
from edlsh_store.cli.wording import quoted
from edlsh_store.cli.writing.escapes import EXPORT_FIELDS

_BY_EXTENSION = {
    ".csv": "csv",
    **dict.fromkeys((".tsv", ".tab"), "tsv"),
    **dict.fromkeys((".jsonl", ".ndjson", ".json", ".geojson"), "jsonl"),
    **dict.fromkeys((".fasta", ".fa", ".fna", ".faa", ".ffn", ".fas"), "fasta"),
    **dict.fromkeys((".fsa", ".frn", ".mfa", ".mpfa", ".afa"), "fasta"),
    **dict.fromkeys((".fastq", ".fq"), "fastq"),
}
_STRING = r'"(?:[^"\\]|\\.)*+"'
_JSON_START = re.compile(rf"(\[\s*)?\{{\s*{_STRING}\s*:|\[\s*{_STRING}\s*[,\]]")
_FILLED_LINE = re.compile(r"^.*?\S.*", re.MULTILINE)
_NUCLEOTIDES = re.compile(r"[ACGTUNRYKMSWBDHV.?~-]+", re.IGNORECASE)
_RESIDUES = re.compile(r"[A-Za-z*.?~-]+")
_BLOCKS_OF_TEN = re.compile(r"(\d+\s+)?(\S{10}\s+)*\S{1,10}(\s+\d+)?")
_FLAGGED_WORD = re.compile(r"[^\W\d]+/[^\s/]+$")
_LONGER_THAN_WORDS = 20


def detect_format(path: str, head: str, options: ReadOptions, report: Report) -> str:
    """Return one of `FORMATS`. `head` is the start of the text."""
    name = re.sub(r"(\.(gz|bgz|bz2|xz|zst|zstd))+$", "", path.lower())
    extension = os.path.splitext(name)[1]
    if chosen := options.input_format or _BY_EXTENSION.get(extension):
        return chosen
    if extension == ".dic" and starts_with_count(head) and not _is_meant_as_table(options):
        return "hunspell"
    if extension in (".xls", ".xlsx") and head.lstrip().startswith("<"):
        raise InputError("this is HTML or XML under a workbook's name; open it, and save it as one")
    return _by_content(head, options, report)


def check_flags(format: str, options: ReadOptions, report: Report) -> None:
    """Refuse the flags that show that a text is taken for the wrong format.

    The format of a workbook or a Parquet file is certain, so there a needless flag is only
    reported: it may be meant for another file of the same command.
    """
    if format != "workbook" and options.sheet is not None:
        report.remark("ignored --sheet, since this is no workbook")
    unused = [] if format in DELIMITED_FORMATS else _table_flags(options)
    if format in BINARY_FORMATS:
        unused += _given({"--input-format": options.input_format, "--encoding": options.encoding})
        for flag in unused:
            if (flag, format) != ("--header", "workbook"):
                report.remark(f"ignored {flag}, which does not apply to {format} input")
        return
    if format not in (*DELIMITED_FORMATS, "jsonl") and not (
        format in ("fasta", "fastq") and _wants_sequence(options)
    ):
        unused += _column_flags(options)
    if unused:
        raise InputError(
            f"{unused[0]} does not apply to {format} input; leave it out, or set --input-format"
        )


def _by_content(head: str, options: ReadOptions, report: Report) -> str:
    written = [found[0] for found in islice(_FILLED_LINE.finditer(head), SAMPLE_LINES)]
    lines = [line.strip() for line in written]
    if _table_flags(options):
        return "csv"
    if _column_flags(options):
        sequences = _sequence_format(head) if _wants_sequence(options) else None
        return sequences or ("jsonl" if _is_json(lines) else "csv")
    if not lines:
        return "text"
    if lines[0] in (",".join(EXPORT_FIELDS), "\t".join(EXPORT_FIELDS)):
        return "csv"
    if lines[0].startswith('{"id": ') and '"payload": ' in lines[0]:
        return "jsonl"
    if guess := "jsonl" if _is_json(lines) else _sequence_format(head):
        report.remark(f"read as {guess}, a guess; --input-format text takes whole lines")
        return guess
    if doubt := _doubt_about_lines(head, written):
        report.remark(f"took whole lines, although {doubt}, or --input-format text to confirm")
    return "text"


def _doubt_about_lines(head: str, lines: list[str]) -> str | None:
    """Say what else the lines resemble, and which flags read them so."""
    if lines[0].isdecimal() and 4 * sum(map(bool, map(_FLAGGED_WORD.match, lines))) > len(lines):
        return "they look like a Hunspell dictionary; pass --input-format hunspell for its words"
    start = QUOTED_START.match(head)
    delimiter = start[1] if start else _shared_delimiter([line.strip() for line in lines])
    pairs = [line.split(delimiter) for line in lines] if delimiter else []
    paired = all(len(pair) == 2 for pair in pairs)
    if (not delimiter or (delimiter == "\t" and paired)) and looks_counted(lines):
        return (
            "they look like words with counts; for words and weights, "
            f"pass --input-format counts --weight-field {COUNT_FIELD}"
        )
    if delimiter:
        remedy = "pass --column to take one column"
        if paired and all(fields.is_number(count.strip()) for _, count in pairs):
            remedy = f"for words and weights, pass {fields.FLAGS_FOR_PAIRS}"
        return f"{quoted(delimiter)} divides them like a table; {remedy}"
    if lines[0].startswith(">") and not all(line.startswith(">") for line in lines):
        return "the first starts like FASTA; pass --input-format fasta for sequences"
    if "\\" in head and f"\n{NULL}\n" in f"\n{head}":
        return f"{NULL} is how databases write null; pass --header 0 to skip those"
    return None


def _is_json(lines: list[str]) -> bool:
    content = [line for line in lines if not line.startswith(("#", "//", "```"))]
    return _JSON_START.match("".join(content[:3])) is not None


def _sequence_format(head: str) -> str | None:
    filled = (found[0].strip() for found in _FILLED_LINE.finditer(head))
    lines = list(islice(dropwhile(lambda line: line[0] in COMMENT_MARKS, filled), SAMPLE_LINES))
    if not lines:
        return None
    if lines[0][0] == "@":
        return "fastq" if _is_fastq(lines) else None
    return "fasta" if _is_fasta(lines, head.lstrip().startswith(";")) else None


def _is_fastq(lines: list[str]) -> bool:
    """Say whether the first record that has a sequence has as many qualities."""
    while len(lines) > 2 and lines[1][0] == "+" and lines[2][0] == "@":
        lines = lines[2:]
    parts = list(takewhile(lambda line: line[0] != "+", lines[1:]))
    qualities = lines[len(parts) + 2 :][: len(parts)]
    if len(parts) >= SAMPLE_LINES // 2 - 1:
        return _are_sequences(parts, 1)
    return _are_sequences(parts, 1) and len("".join(parts)) == len("".join(qualities))


def _is_fasta(lines: list[str], after_semicolon: bool) -> bool:
    sequences = [line for line in lines if line[0] not in ">" + COMMENT_MARKS]
    if lines[0][0] != ">" and not (after_semicolon and len(lines[0]) >= _LONGER_THAN_WORDS):
        return False
    return _are_sequences(sequences, sum(bool(re.match(r">[^\s>]", line)) for line in lines))


def _are_sequences(lines: list[str], titles: int) -> bool:
    """Tell residues from words, such as those of a reply below a quotation that starts with ">"."""
    bare = list(map(without_layout, lines))
    if not lines or not all(map(_RESIDUES.fullmatch, bare)):
        return False
    if all(map(_NUCLEOTIDES.fullmatch, bare)):
        return True
    if not all(
        line == letters or _BLOCKS_OF_TEN.fullmatch(line)
        for line, letters in zip(lines, bare, strict=True)
    ):
        return False
    capitals = all(letters == letters.upper() for letters in bare)
    return capitals or titles > 1 or max(map(len, bare)) >= _LONGER_THAN_WORDS


def _shared_delimiter(lines: list[str]) -> str | None:
    """Return a delimiter that most lines hold equally often, outside quotes."""
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]
    for delimiter in "\t;,":
        counts = [line.count(delimiter) for line in bare]
        count = max(counts, key=counts.count)
        if count and counts.count(count) >= max(2, 0.7 * len(counts)):
            return delimiter
    return None


def _wants_sequence(options: ReadOptions) -> bool:
    return options.wanted == (SEQUENCE_COLUMN,) and options.id_column is None


def _is_meant_as_table(options: ReadOptions) -> bool:
    return bool(_table_flags(options) or _column_flags(options))


def _column_flags(options: ReadOptions) -> list[str]:
    return _given({options.column_flag: options.wanted or None, "--id-column": options.id_column})


def _table_flags(options: ReadOptions) -> list[str]:
    switches = {
        "quotes": options.quotes,
        "backslashes": options.backslashes,
        "row-names": options.row_names,
    }
    flags = {f"--{'' if value else 'no-'}{name}": value for name, value in switches.items()}
    return _given({"--delimiter": options.delimiter, "--header": options.header, **flags})


def _given(flags: dict[str, object]) -> list[str]:
    return [flag for flag, value in flags.items() if value is not None]
