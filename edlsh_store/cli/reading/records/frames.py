"""The shapes other than a list of records in which tables are saved as JSON."""

from collections.abc import Iterator
from typing import Any

from edlsh_store.cli.reading import fields
from edlsh_store.cli.reading.counts import COUNT_FIELD
from edlsh_store.cli.reading.model import ReadOptions, Report

_KEY_FIELD = "key"
_MANY_FIELDS = 20


def frame_records(
    whole: dict[str, Any], options: ReadOptions, report: Report
) -> Iterator[dict[str, Any]] | None:
    """Return the rows of an object that holds a table by columns or by keys, or else None."""
    wanted = options.wanted[0] if options.wanted else fields.DEFAULT_COLUMN
    values = list(whole.values())
    match whole:
        case {"columns": [*names], "data": [*rows]} if _are_alike([names, *rows]):
            report.remark("read the rows in 'data', with the names in 'columns'")
            return (dict(zip(map(str, names), row, strict=True)) for row in rows)
    if is_dictionary(whole, options):
        report.remark(f"read each field of the object as a string with its {COUNT_FIELD!r}")
        return ({fields.DEFAULT_COLUMN: word, COUNT_FIELD: count} for word, count in whole.items())
    if fields.positions_of(wanted, whole):
        if not (len(values) > 1 and _are_alike(values)) and not _are_numbered_alike(values):
            return None
        report.remark("read each field of the object as a column")
        keys = list(values[0]) if isinstance(values[0], dict) else range(len(values[0]))
        return ({name: column[key] for name, column in whole.items()} for key in keys)
    if not all(isinstance(value, dict) for value in values):
        return None
    if not any(fields.positions_of(wanted, value) for value in values):
        return None
    report.remark(f"read each field of the object as a record, with its name as {_KEY_FIELD!r}")
    return ({_KEY_FIELD: key} | record for key, record in whole.items())


def is_dictionary(whole: dict[str, Any], options: ReadOptions) -> bool:
    """Say whether the fields are words with counts. Any large dictionary has the word "text"."""
    most_of_a_record = _MANY_FIELDS if fields.positions_of(fields.DEFAULT_COLUMN, whole) else 1
    return (
        not options.wanted
        and len(whole) > most_of_a_record
        and all(type(value) in (int, float) for value in whole.values())
    )


def _are_alike(values: list[Any]) -> bool:
    """Say whether all are arrays of one length, or objects with the same keys."""
    first = values[0]
    if not isinstance(first, list | dict) or any(type(each) is not type(first) for each in values):
        return False
    if isinstance(first, dict):
        return all(each.keys() == first.keys() for each in values)
    return all(len(each) == len(first) for each in values)


def _are_numbered_alike(values: list[Any]) -> bool:
    return _are_alike(values) and isinstance(values[0], dict) and all(map(str.isdecimal, values[0]))
