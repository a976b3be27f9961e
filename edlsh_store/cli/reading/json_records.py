"""JSON Lines: one field is the string, and the others are its payload."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from edlsh_store.cli.reading import fields
from edlsh_store.cli.reading.json_values import json_values
from edlsh_store.cli.reading.model import BATCH_SIZE, Batch, InputError, ReadOptions, Report
from edlsh_store.cli.wording import listed, quoted

_Values = Iterator[tuple[int, Any]]
_Records = Iterator[tuple[str, int, Any, int]]
"""The text, line, payload and id of each record. The id is 0 in a file without ids."""

_ABSENT = object()


def read_json(blocks: Iterator[str], options: ReadOptions, report: Report) -> Iterator[Batch]:
    values = json_values(blocks, report)
    first = next(values, None)
    if first is None:
        return
    line, sample = first
    values = chain([first], values)
    exported = _is_exported(sample, options)
    if exported:
        records = _exported_records(values)
    else:
        column = options.column
        if column is None and isinstance(sample, dict):
            column = fields.default_column(list(sample), options.id_column, line)
        records = _records(values, column or fields.DEFAULT_COLUMN, options, report)
    has_ids = exported or options.id_column is not None
    while chunk := list(islice(records, BATCH_SIZE)):
        texts, lines, payloads, ids = map(list, zip(*chunk, strict=True))
        yield Batch(texts, lines, payloads, ids if has_ids else None)


def _is_exported(record: Any, options: ReadOptions) -> bool:
    return (
        isinstance(record, dict)
        and fields.is_export(record, options)
        and type(record["id"]) is int
        and isinstance(record["text"], str)
    )


def _exported_records(values: _Values) -> _Records:
    for line, record in values:
        match record:
            case {"id": id, "text": str(text), "payload": payload} if len(record) == 3:
                yield text, line, fields.exported_payload(payload, line), fields.parse_id(id, line)
            case _:
                raise InputError(
                    "the file starts as an export, so every record needs exactly "
                    "'id', 'text' (a string) and 'payload'",
                    line,
                )


def _records(values: _Values, column: str, options: ReadOptions, report: Report) -> _Records:
    column_seen = False
    other_names: dict[str, None] = {}
    for line, record in values:
        if isinstance(record, str):
            record = {column: record}
        elif not isinstance(record, dict):
            raise InputError(f"a record must be an object or a string, not {quoted(record)}", line)
        value = _take(record, column, line)
        if value is not _ABSENT:
            column_seen = True
        elif not column_seen and len(other_names) < 100:
            other_names.update(dict.fromkeys(record))
        if text := _text(value, column, line, options, report):
            yield text, line, *_payload_and_id(record, options.id_column, line)
        else:
            report.tally(f"skipped {{}} with nothing in {quoted(column)}", "record", line)
    if not column_seen:
        raise InputError(
            f"no record has the field {quoted(column)}; pass --column with one of "
            + listed(other_names)
        )


def _take(record: dict[str, Any], name: str, line: int) -> Any:
    """Remove a field from the record and return its value."""
    if name in record:
        return record.pop(name)
    keys = list(record)
    found = [keys[position] for position in fields.matching(name, keys)]
    if len(found) > 1:
        raise InputError(f"{quoted(name)} could be {listed(found)}; pass its exact name", line)
    return record.pop(found[0]) if found else _ABSENT


def _text(value: Any, column: str, line: int, options: ReadOptions, report: Report) -> str:
    if isinstance(value, str):
        text = value if options.keep_spaces else value.strip()
        if text and text != value:
            report.tally(fields.TRIMMED, "string", line)
        return text
    # Data frames write a missing value as NaN, which alone differs from itself.
    if value is _ABSENT or value is None or value != value:
        return ""
    if type(value) is int:
        return str(value)
    raise InputError(
        f"{quoted(column)} holds {quoted(value)}, not a string; "
        "put it in quotes, or pass --column with another field",
        line,
    )


def _payload_and_id(record: dict[str, Any], id_column: str | None, line: int) -> tuple[Any, int]:
    if id_column is None:
        return record or None, 0
    value = _take(record, id_column, line)
    if value is _ABSENT:
        raise InputError(f"the record has no field {quoted(id_column)} for --id-column", line)
    return record or None, fields.parse_id(value, line)
