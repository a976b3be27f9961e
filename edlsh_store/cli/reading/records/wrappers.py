"""JSON in which an object wraps the records, as a web service's answer does."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

from edlsh_store.cli.reading import fields
from edlsh_store.cli.reading.model import InputError, Reading, ReadOptions
from edlsh_store.cli.reading.records import paths
from edlsh_store.cli.reading.records.frames import frame_records, is_dictionary
from edlsh_store.cli.reading.records.json_cursor import Cursor, OversizedValueError
from edlsh_store.cli.reading.records.selection import Values
from edlsh_store.cli.wording import listed, quoted

_DEEPEST = 8
_MOST_NAMES = 100


def wrapped_records(cursor: Cursor, reading: Reading) -> Values | None:
    """Return the records inside the object at the cursor, or None if it is a record itself."""
    options, line = reading.options, cursor.line
    try:
        first, alone = cursor.preview()
    except OversizedValueError as error:
        return _Walk(cursor, reading).records(error)
    fitting = [
        path
        for path, items in _arrays(first)
        if _options_within(path, items, options, line) is not None
        # Among many objects, only a name that they lack shows that they are no records.
        and (alone or (options.wanted and not any(isinstance(item, str) for item in items)))
        and (options.wanted or len(first) == 1 or isinstance(items[0], dict))
    ]
    if _is_record(first, options, line) and not (alone and is_dictionary(first, options)):
        if alone and fitting and options.wanted:
            other = f"{fitting[0]}.{options.wanted[0]}"
            reading.report.remark(
                f"took the whole object as one record, since it has {quoted(options.wanted[0])}; "
                f"pass --column {other} for the records inside it"
            )
        return None
    if alone and (records := frame_records(first, options, reading.report)):
        cursor.value()
        return ((line, record) for record in records)
    return _Walk(cursor, reading).records(None) if fitting else None


def _is_record(value: dict[str, Any], options: ReadOptions, line: int) -> bool:
    found = [
        paths.value_at(value, path)
        for name in options.wanted or (fields.DEFAULT_COLUMN,)
        for path in paths.paths_to(value, name, line)
    ]
    return any(not isinstance(each, list | dict) for each in found)


def _arrays(value: dict[str, Any], above: tuple[str, ...] = ()) -> Iterator[tuple[str, list[Any]]]:
    for key, inner in value.items():
        if isinstance(inner, list):
            yield ".".join((*above, key)), inner
        elif isinstance(inner, dict) and len(above) < _DEEPEST:
            yield from _arrays(inner, (*above, key))


def _options_within(
    path: str, items: list[Any], options: ReadOptions, line: int
) -> ReadOptions | None:
    """Return the options by which an array's items are the records, or None if they cannot be."""
    prefix = f"{path}."
    if options.wanted and all(name.startswith(prefix) for name in options.wanted):
        return replace(
            options,
            column=options.column and options.column.removeprefix(prefix),
            columns=tuple(name.removeprefix(prefix) for name in options.columns),
            id_column=options.id_column and options.id_column.removeprefix(prefix),
        )
    if options.wanted and options.wanted[0].startswith("/"):
        fits = False
    elif not options.wanted:
        fits = bool(items) and isinstance(items[0], dict | str)
    elif fields.positions_of(options.wanted[0], [path]) and any(
        type(item) is str for item in items
    ):
        fits = len(options.wanted) == 1
    else:
        records = (item for item in items if isinstance(item, dict))
        fits = any(paths.paths_to(record, options.wanted[0], line) for record in records)
    return options if fits else None


class _Walk:
    """Streams through the objects at a cursor, so that their size does not matter."""

    def __init__(self, cursor: Cursor, reading: Reading) -> None:
        self._cursor = cursor
        self._reading = reading
        self._options = reading.options
        self._chosen: str | None = None
        self._others: list[str] = []

    def records(self, oversized: InputError | None) -> Values:
        """Yield the items of the one array that fits the options, from each object in turn."""
        yield from self._within(())
        while self._cursor.peek() == "{":
            yield from self._within((), later=True)
        if self._chosen is None and oversized:
            oversized.cause += ", and holds no array of records"
            if self._others:
                oversized.cause += (
                    f" with that field; pass --column with one of {listed(self._others)}"
                )
            raise oversized

    def _within(self, above: tuple[str, ...], *, later: bool = False) -> Values:
        cursor = self._cursor
        for key in cursor.members():
            if cursor.peek() == "[":
                yield from self._array(".".join((*above, key)))
            elif cursor.peek() == "{" and len(above) < _DEEPEST:
                yield from self._within((*above, key))
            elif _is_record({key: cursor.value()}, self._options, cursor.line) and later:
                raise InputError(
                    f"this object has {quoted(key)} itself, unlike the first; pass "
                    f"--column {self._chosen}.{key} for the records inside the objects, "
                    f"or --column /{key} for the objects",
                    cursor.line,
                )

    def _array(self, path: str) -> Values:
        reading, line = self._reading, self._cursor.line
        items = self._cursor.items()
        top = next(reading.chunks(items), [])
        options = _options_within(path, [item for _, item in top], self._options, line)
        if path != self._chosen:
            if options is None:
                if top and isinstance(top[0][1], dict) and len(self._others) < _MOST_NAMES:
                    self._others += (f"{path}.{name}" for name in paths.field_names(top[0][1]))
                for _ in items:
                    pass
                return
            if self._chosen is not None:
                raise self._ambiguous(path, line)
            self._chosen, reading.options = path, options
            reading.report.remark(f"read the records in {quoted(path)}, and nothing around them")
        yield from chain(top, items)

    def _ambiguous(self, path: str, line: int) -> InputError:
        name = self._options.wanted[0] if self._options.wanted else "FIELD"
        return InputError(
            f"the records may be those in {quoted(self._chosen)} or in {quoted(path)}; pass "
            f"--column {self._chosen}.{name} or --column {path}.{name}",
            line,
        )
