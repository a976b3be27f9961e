"""Gives each column of a table its role: the string, the id or a key of the payload."""

import json
from dataclasses import dataclass

from edlsh_store.cli.reading import fields
from edlsh_store.cli.reading.model import InputError, Reading, ReadOptions
from edlsh_store.cli.reading.tables.layout import Layout, SampledRow
from edlsh_store.cli.wording import listed, quoted
from edlsh_store.cli.writing.escapes import EXPORT_FIELDS, unguard_formula


@dataclass(frozen=True)
class Columns:
    text: tuple[int, ...]
    id: int | None
    payload: dict[str, int]
    unnamed: tuple[str, ...] = ()
    """The payload keys that are only a column's number. Their empty cells are left out."""
    exported: bool = False


def assign_columns(layout: Layout, reading: Reading) -> Columns:
    header, options = layout.header, reading.options
    if _is_exported(layout, options):
        return Columns(text=(1,), id=0, payload={"payload": 2}, exported=True)
    wanted = options.wanted
    if not wanted:
        wanted = (_default_column(layout, reading),)
    text = tuple(_position(name, options.column_flag, header, reading) for name in wanted)
    id = None
    if options.id_column is not None:
        id = _position(options.id_column, "--id-column", header, reading)
    payload: dict[str, int] = {}
    unnamed = []
    for position, name in enumerate(header.cells):
        if position in (*text, id):
            continue
        key = name or str(position + 1)
        while key in payload:
            key = f"{key}_{position + 1}"
        payload[key] = position
        if not name:
            unnamed.append(key)
    return Columns(text, id, payload, tuple(unnamed))


def _default_column(layout: Layout, reading: Reading) -> str:
    header = layout.header
    names = [name for name in header.cells if name]
    try:
        return fields.default_column(names, reading, header.line or 1)
    except InputError as error:
        pairs = [row.cells for row in [header, *layout.body]]
        if all(len(pair) == 2 and fields.is_number(pair[1]) for pair in pairs):
            error.cause += f"; for words with counts, pass {fields.FLAGS_FOR_PAIRS}"
        elif header.line:
            error.cause += "; if that line is data, pass --header 0 and the column's number"
        raise


def _position(name: str, flag: str, header: SampledRow, reading: Reading) -> int:
    found = fields.positions_of(name, header.cells)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{len(found)} columns are called {quoted(name)}; choose one by its number, "
            f"as in --header {header.line} {flag} {found[0] + 1}",
            header.line,
        )
    numbers = [str(position + 1) for position in range(len(header.cells))]
    if reading.options.header is not None and name in numbers:
        return numbers.index(name)
    raise InputError(
        f"no column is called {quoted(name)}; pass {flag} with one of "
        f"{listed(filter(None, header.cells))}, or set "
        f"{'--delimiter or ' * reading.is_text}--header "
        "(0 for none; columns then go by number)",
        header.line or None,
    )


def _is_exported(layout: Layout, options: ReadOptions) -> bool:
    names = layout.header.cells
    return (
        tuple(names) == EXPORT_FIELDS
        and fields.is_export(names, options)
        and all(map(_is_exported_row, layout.body))
    )


def _is_exported_row(row: SampledRow) -> bool:
    try:
        id, _, payload = row.cells
        json.loads(unguard_formula(payload) or "null")
    except (ValueError, RecursionError):
        return False
    return id.isdecimal()
