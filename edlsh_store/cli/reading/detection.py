"""Decides a file's format: by the flag, then the name, then the first lines."""

import os
import re

from edlsh_store.cli.reading.model import InputError, ReadOptions, Report
from edlsh_store.cli.wording import quoted
from edlsh_store.cli.writing.escapes import EXPORT_FIELDS

_BY_EXTENSION = {
    ".csv": "csv",
    **dict.fromkeys((".tsv", ".tab"), "tsv"),
    **dict.fromkeys((".jsonl", ".ndjson", ".json"), "jsonl"),
    **dict.fromkeys((".fasta", ".fa", ".fna", ".faa", ".ffn", ".fas"), "fasta"),
    **dict.fromkeys((".fastq", ".fq"), "fastq"),
}
_SAMPLE_LINES = 50
_STRING = r'"(?:[^"\\]|\\.)*+"'
_JSON_START = re.compile(rf"(\[\s*)?\{{\s*{_STRING}\s*:|\[\s*{_STRING}\s*[,\]]")
_SEQUENCE = re.compile(r"[A-Z*.-]+|[ACGTUNRYKMSWacgtunrykmsw.-]+")


def detect_format(path: str, head: str, options: ReadOptions, report: Report) -> str:
    """Return one of `FORMATS`. `head` is the first block of the text."""
    name = re.sub(r"\.(gz|bgz|bz2|xz)$", "", path.lower())
    chosen = options.input_format or _BY_EXTENSION.get(os.path.splitext(name)[1])
    if chosen is None:
        chosen = _by_content(head, options, report)
    unused = _table_flags(options) if chosen not in ("csv", "tsv") else []
    if chosen not in ("csv", "tsv", "jsonl"):
        unused += _column_flags(options)
    if unused:
        raise InputError(
            f"{unused[0]} does not apply to {chosen} input; leave it out, or set --input-format"
        )
    return chosen


def _by_content(head: str, options: ReadOptions, report: Report) -> str:
    stripped = map(str.strip, head.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES])
    lines = [line for line in stripped if line]
    if _table_flags(options):
        return "csv"
    if _column_flags(options):
        return "jsonl" if _is_json(lines) else "csv"
    if not lines:
        return "text"
    if lines[0] in (",".join(EXPORT_FIELDS), "\t".join(EXPORT_FIELDS)):
        return "csv"
    if lines[0].startswith('{"id": ') and '"payload": ' in lines[0]:
        return "jsonl"
    for name, fits in (("jsonl", _is_json), ("fastq", _is_fastq), ("fasta", _is_fasta)):
        if fits(lines):
            report.remark(f"read as {name}, a guess; --input-format text takes whole lines")
            return name
    if delimiter := _shared_delimiter(lines):
        report.remark(
            f"took whole lines, although {quoted(delimiter)} divides them like a table; "
            "pass --column to take one column, or --input-format text to confirm"
        )
    return "text"


def _is_json(lines: list[str]) -> bool:
    content = [line for line in lines if not line.startswith(("#", "//", "```"))]
    return _JSON_START.match("".join(content[:3])) is not None


def _is_fastq(lines: list[str]) -> bool:
    return (
        len(lines) >= 4
        and lines[0].startswith("@")
        and _SEQUENCE.fullmatch(lines[1]) is not None
        and lines[2].startswith("+")
        and len(lines[1]) == len(lines[3])
    )


def _is_fasta(lines: list[str]) -> bool:
    sequences = [line for line in lines if not line.startswith(">")]
    return lines[0].startswith(">") and bool(sequences) and all(map(_SEQUENCE.fullmatch, sequences))


def _shared_delimiter(lines: list[str]) -> str | None:
    """Return a delimiter that most lines hold equally often, outside quotes."""
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]
    for delimiter in "\t;,":
        counts = [line.count(delimiter) for line in bare]
        count = max(counts, key=counts.count)
        if count and counts.count(count) >= max(2, 0.7 * len(counts)):
            return delimiter
    return None


def _column_flags(options: ReadOptions) -> list[str]:
    flags = {options.column_flag: options.wanted or None, "--id-column": options.id_column}
    return [flag for flag, value in flags.items() if value is not None]


def _table_flags(options: ReadOptions) -> list[str]:
    flags = {
        "--delimiter": options.delimiter,
        "--header": options.header,
        "--quotes" if options.quotes else "--no-quotes": options.quotes,
    }
    return [flag for flag, value in flags.items() if value is not None]
