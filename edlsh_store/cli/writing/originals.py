"""Writes some rows of a user's file back, in the file's own format where none is asked for."""

import io
import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from edlsh_store.cli.reading.model import DELIMITED_FORMATS, ReadOptions, TextForm
from edlsh_store.cli.reading.rows import Row, Rows
from edlsh_store.cli.writing.formulas import Guard
from edlsh_store.cli.writing.lines import Delimited
from edlsh_store.cli.writing.output import Output
from edlsh_store.cli.writing.schema import Column
from edlsh_store.cli.writing.terminal import note

_WRITTEN_AS_CSV = ("workbook", "parquet", "document")


def write_back(
    path: str,
    options: ReadOptions,
    shape: Rows,
    columns: Sequence[Column],
    rows: Iterable[Row],
    output: Output,
) -> None:
    """Write rows that were read from `path` with these options."""
    own = output.output_format in (None, shape.format) or _is_saved_alike(path, shape, output)
    cells = (row.cells for row in rows)
    if output.show or sys.stdout.isatty():
        form = _take_form(shape, output) if own and shape.format in DELIMITED_FORMATS else None
        replace(output, guards_tsv=output.destination is not None, form=form).write(columns, cells)
    elif (shape.format, output.output_format) == ("workbook", "xlsx"):
        from edlsh_store.cli.writing.workbooks import write_workbook

        header = shape.names if shape.has_header else None
        write_workbook(columns, header, cells, shape.sheets[0] if shape.sheets else None)
        note("wrote the sheet's values, without its formulas or formats")
    elif (shape.format, output.output_format) == ("parquet", "parquet"):
        from edlsh_store.cli.writing.parquet import write_parquet

        write_parquet(columns, cells, shape.schema.metadata)
    elif not own:
        replace(output, guards_tsv=output.destination is not None).write(columns, cells)
    elif shape.format in (*DELIMITED_FORMATS, *_WRITTEN_AS_CSV):
        _write_table(options, shape, columns, rows, output)
    else:
        form = _take_form(shape, output) or TextForm()
        sys.stdout.writelines(line + form.line_end for line in _lines(shape, rows, form))


def _is_saved_alike(path: str, shape: Rows, output: Output) -> bool:
    """Say whether a table goes to a name like its own: many a .csv file holds tabs."""
    extensions = {os.path.splitext(name)[1].lower() for name in (path, output.destination or "")}
    return shape.format in DELIMITED_FORMATS and extensions == {f".{output.output_format}"}


def _take_form(shape: Rows, output: Output) -> TextForm | None:
    """Give the file of --output the input's encoding. Standard output always gets UTF-8."""
    form = shape.form
    if output.destination is None:
        if (form.has_mark or form.encoding != "utf-8") and not sys.stdout.isatty():
            note("wrote plain UTF-8; -o FILE keeps the file's own encoding and line ends")
        return None
    assert isinstance(sys.stdout, io.TextIOWrapper)
    sys.stdout.reconfigure(encoding=form.encoding, errors="backslashreplace", newline="")
    sys.stdout.write("\ufeff" if form.has_mark else "")
    return form


def _write_table(
    options: ReadOptions,
    shape: Rows,
    columns: Sequence[Column],
    rows: Iterable[Row],
    output: Output,
) -> None:
    guard, is_text = Guard(), shape.format in DELIMITED_FORMATS
    form = _take_form(shape, output) if is_text else None
    style = Delimited(
        shape.delimiter or ("\t" if shape.format == "tsv" else ","),
        None if output.keep_formulas else guard,
        form=form,
        quotes=not (is_text and options.quotes is False),
        backslashes=is_text and options.backslashes is True,
    )
    if form and form.declares_delimiter:
        sys.stdout.write(f"sep={style.delimiter}{form.line_end}")
    if shape.has_header or shape.format == "parquet":
        # Only quoted names show a reader that spaces divide the cells.
        by_spaces = style.delimiter == " " and options.delimiter is None
        sys.stdout.write(replace(style, always_quotes=by_spaces).header(shape.names))
    line = style.lines(columns)
    sys.stdout.writelines(line(row.cells) for row in rows)
    guard.remark()


def _lines(shape: Rows, rows: Iterable[Row], form: TextForm) -> Iterator[str]:
    """Yield the lines of a file that is no table, without their ends."""
    if shape.format == "hunspell":
        rows = list(rows)
        yield str(len(rows))
    for row in rows:
        match shape.format, row.cells:
            case "jsonl", _:
                yield _encodable(json.dumps(row.record, ensure_ascii=False), form.encoding)
            case "fasta", (name, description, sequence):
                yield from (f">{name} {description}".rstrip(), sequence)
            case "fastq", (name, description, sequence, qualities):
                yield from (f"@{name} {description}".rstrip(), sequence, "+", qualities)
            case "hunspell", (word, flags):
                yield word.replace("/", "\\/") + flags
            case _:
                yield (shape.delimiter or "").join(row.cells)


def _encodable(line: str, encoding: str) -> str:
    """Escape the characters of a line of JSON that a code page lacks."""
    if line.isascii() or encoding.startswith("utf"):
        return line
    return "".join(
        each if each.encode(encoding, "ignore") else json.dumps(each)[1:-1] for each in line
    )
