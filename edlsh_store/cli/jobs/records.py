"""Finds stored records, by id or by unique value."""

from collections.abc import Iterable, Sequence
from typing import Any

import click

from edlsh_store import Index, Record
from edlsh_store.cli.flags.matching import readings
from edlsh_store.cli.reading.fields import LARGEST_ID, parse_id
from edlsh_store.cli.reading.model import STANDARD_INPUT, InputError, ReadOptions
from edlsh_store.cli.reading.source import Source
from edlsh_store.cli.wording import quoted
from edlsh_store.cli.writing.terminal import has_piped_input

_CACHED_CHARACTERS = 1 << 24
_CHARACTERS_OF_A_RECORD = 4096

_ID = click.IntRange(0, LARGEST_ID)


class RecordCache:
    """`Index.get` for results that name a record many times, in bounded memory."""

    def __init__(self, index: Index) -> None:
        self._index = index
        self._records: dict[int, Record] = {}
        self._size = 0

    def get(self, id: int) -> Record:
        record = self._records.get(id)
        if record is None:
            if self._size > _CACHED_CHARACTERS:
                self._records, self._size = {}, 0
            record = self._records[id] = self._index.get(id)
            self._size += _CHARACTERS_OF_A_RECORD + len(record.text) + len(repr(record.payload))
        return record


class Upserting:
    """Stands for an index in a load without ids, which calls nothing but `add_many`."""

    def __init__(self, index: Index) -> None:
        self._index, self._field = index, index.settings.unique_field
        first = next(iter(index), None)
        self._type = None if first is None else type(first.payload[self._field])

    def add_many(self, texts: Iterable[str], payloads: Iterable[Any], **pace: Any) -> Sequence[int]:
        return self._index.upsert_many(texts, map(self._retyped, payloads), **pace)

    def _retyped(self, payload: Any) -> Any:
        """Let the "7" of a CSV file replace the record that JSON stored under 7, and vice versa."""
        value = payload.get(self._field) if isinstance(payload, dict) else None
        if type(value) in (str, int) and type(value) is not self._type:
            for reading in readings(str(value)):
                if type(reading) is self._type:
                    return payload | {self._field: reading}
        return payload


def asked_for(given: Sequence[str], unique: bool) -> list[int] | list[str]:
    """Return the distinct ids, or unique values, of the arguments or else of a pipe."""
    if given:
        return list(dict.fromkeys(given)) if unique else _distinct(map(_id_argument, given))
    if not has_piped_input():
        raise click.UsageError(
            f"Give {'values' if unique else 'ids'} as arguments or through a pipe"
        )
    source = Source(STANDARD_INPUT, ReadOptions(input_format="text"))
    lines = (pair for batch in source.batches() for pair in zip(*batch[:2], strict=True))
    if unique:
        return list(dict.fromkeys(text for text, _ in lines))
    try:
        return _distinct(parse_id(text, line) for text, line in lines)
    except InputError as error:
        raise source.error(error.cause, error.line) from None


def ids_of(index: Index, asked: Sequence[int | str]) -> list[int]:
    """Return the ids as they are, and the id for each unique value that a record has."""
    ids = []
    for each in asked:
        if isinstance(each, int):
            ids.append(each)
            continue
        if index.settings.unique_field is None:
            raise click.UsageError("--unique needs an index that was created with --unique-field")
        values = (value for value in readings(each) if not isinstance(value, bool))
        found = [id for id in map(index.id_of, values) if id is not None]
        if len(found) > 1:
            raise click.ClickException(
                f"{quoted(each)} is text in record {found[0]} and a number in record {found[1]}; "
                "name one by its id"
            )
        ids += found
    return ids


def _id_argument(argument: str) -> int:
    try:
        return int(_ID(argument))
    except click.BadParameter:
        cause = f"{quoted(argument)} is not a whole number from 0 to 2^63 - 1"
        raise click.BadParameter(f"{cause}; --unique takes values", param_hint="ID") from None


def _distinct(ids: Iterable[int]) -> list[int]:
    return list(dict.fromkeys(ids))
