"""Gives each field of a record its role: the string, the id or a part of the payload."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from edlsh_store.cli.reading import fields
from edlsh_store.cli.reading.model import Batch, InputError, Reading, ReadOptions
from edlsh_store.cli.reading.records import paths
from edlsh_store.cli.wording import listed, quoted

Values = Iterator[tuple[int, Any]]
"""Each record with the line on which it starts."""

_Entries = Iterator[tuple[str, int, Any, int]]
"""The text, line, payload (or whole record) and id of each record. The id is 0 without ids."""

_ABSENT = object()
_MOST_NAMES = 100


def record_batches(values: Values, reading: Reading) -> Iterator[Batch]:
    first = next(values, None)
    if first is None:
        return
    line, sample = first
    values = chain([first], values)
    options = reading.options
    exported = _is_exported(sample, options)
    if exported:
        entries = _exported_entries(values, reading.whole_rows)
    else:
        wanted = options.wanted
        if not wanted and isinstance(sample, dict):
            wanted = (fields.default_column(list(sample), reading, line),)
        entries = _Selection(wanted or (fields.DEFAULT_COLUMN,), reading).entries(values)
    has_ids = exported or options.id_column is not None
    for chunk in reading.chunks(entries):
        texts, lines, rest, ids = map(list, zip(*chunk, strict=True))
        reading.refuse_long(texts, lines)
        if reading.whole_rows:
            yield Batch(texts, lines, cells=rest)
        else:
            yield Batch(texts, lines, rest, ids if has_ids else None)


def _is_exported(record: Any, options: ReadOptions) -> bool:
    return (
        isinstance(record, dict)
        and fields.is_export(record, options)
        and type(record["id"]) is int
        and isinstance(record["text"], str)
    )


def _exported_entries(values: Values, whole: bool) -> _Entries:
    for line, record in values:
        match record:
            case {"id": id, "text": str(text), "payload": payload} if len(record) == 3:
                rest = record if whole else fields.exported_payload(payload, line)
                yield text, line, rest, fields.parse_id(id, line)
            case _:
                raise InputError(
                    "the file starts as an export, so every record needs exactly "
                    "'id', 'text' (a string) and 'payload'",
                    line,
                )


class _Selection:
    def __init__(self, wanted: tuple[str, ...], reading: Reading) -> None:
        self._wanted = wanted
        self._options = reading.options
        self._report = reading.report
        self._whole = reading.whole_rows
        self._unseen = set(wanted)
        self._other_names: dict[str, None] = {}

    def entries(self, values: Values) -> _Entries:
        first, *others = self._wanted
        for line, record in values:
            if isinstance(record, str):
                record = {first: record}
            elif not isinstance(record, dict):
                cause = f"a record must be an object or a string, not {quoted(record)}"
                raise InputError(cause, line)
            text = self._text(record, first, line)
            if others:
                text = fields.joined([text, *(self._text(record, name, line) for name in others)])
            if self._whole:
                yield text, line, record, 0
            elif text:
                id = 0 if self._options.id_column is None else self._id(record, line)
                yield text, line, record or None, id
            else:
                message = f"skipped {{}} with nothing in {listed(self._wanted)}"
                self._report.tally(message, "record", line)
        if self._unseen:
            raise no_such_field(min(self._unseen), list(self._other_names), self._options)

    def _take(self, record: dict[str, Any], name: str, line: int) -> Any:
        """Return a field's value. Unless whole rows are wanted, it leaves the record."""
        if name in record and "." not in name:
            return record[name] if self._whole else record.pop(name)
        found = paths.paths_to(record, name, line)
        if not found:
            return _ABSENT
        if len(found) > 1:
            taken, other = map(paths.slashed, found[:2])
            message = f"took {quoted(name)} as {taken} in {{}}; pass {other} for the nested field"
            self._report.tally(message, "record", line)
        value = paths.value_at(record, found[0])
        if not self._whole:
            paths.remove(record, found[0])
        return value

    def _text(self, record: dict[str, Any], name: str, line: int) -> str:
        value = self._take(record, name, line)
        if value is _ABSENT:
            if name in self._unseen and len(self._other_names) < _MOST_NAMES:
                names = islice(paths.field_names(record), _MOST_NAMES)
                self._other_names.update(dict.fromkeys(names))
            return ""
        if self._unseen:
            self._unseen.discard(name)
        if not isinstance(value, str):
            return _spelt(value, name, line)
        text = value if self._options.keep_spaces else value.strip()
        if text and text != value:
            self._report.tally(fields.TRIMMED, "string", line)
        return text

    def _id(self, record: dict[str, Any], line: int) -> int:
        name = str(self._options.id_column)
        value = self._take(record, name, line)
        if value is _ABSENT:
            raise InputError(f"the record has no field {quoted(name)} for --id-column", line)
        return fields.parse_id(value, line)


def no_such_field(name: str, names: list[str], options: ReadOptions) -> InputError:
    return InputError(
        f"no record has the field {quoted(name)}; pass {options.column_flag} with one of "
        + listed(names)
    )


def _spelt(value: Any, name: str, line: int) -> str:
    # Data frames write a missing value as NaN, which alone differs from itself, and turn the
    # integers of a column that has one into floats.
    if value is None or value != value:
        return ""
    if type(value) is bytes:
        # Parquet's text may be binary of a fixed length, or hold control characters.
        with suppress(UnicodeDecodeError):
            return value.decode().strip()
    if type(value) is int:
        return str(value)
    if type(value) is float and (whole := fields.as_integer(value)) is not None:
        return str(whole)
    remedy = "put it in quotes, or pass --column with another field"
    if value and isinstance(value, dict):
        remedy = f"pass --column with one of {listed(paths.field_names({name: value}))}"
    raise InputError(f"{quoted(name)} holds {quoted(value)}, not a string; {remedy}", line)
