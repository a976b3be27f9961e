"""Texts, payloads and ids to batches."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import msgpack

from edlsh_store.arguments import whole_number
from edlsh_store.arrays import Integers, np
from edlsh_store.errors import InvalidValueError
from edlsh_store.intake.columns import chunks, convert_each
from edlsh_store.intake.payloads import PayloadPacker
from edlsh_store.intake.texts import key_of, keys_of
from edlsh_store.segments.batch import Batch
from edlsh_store.segments.manifest import ID_LIMIT
from edlsh_store.settings import Settings


def checked_id(name: str, id: object) -> int:
    return whole_number(name, id, 0, ID_LIMIT - 1)


def possible_id(id: object) -> int | None:
    """Return an id to look up, or None if it is an integer that no record can have."""
    number = whole_number("id", id, -np.inf)
    return number if 0 <= number < ID_LIMIT else None


def distinct_ids(ids: object) -> Integers:
    """Return, in ascending order, those of the ids that a record can have."""
    found, position = [np.empty(0, np.int64)], 0
    for chunk in chunks("ids", ids):
        numbers = convert_each(lambda name, id: possible_id(id), "id", chunk, position)
        found.append(np.array([number for number in numbers if number is not None], np.int64))
        position += len(chunk)
    return np.unique(np.concatenate(found))


def one_record(settings: Settings, text: str, payload: object, id: int) -> Batch:
    keys = [key_of(settings, "the text", text)]
    payloads = [] if payload is None else [PayloadPacker().pack("the payload", payload)]
    return Batch(np.array([id], np.int64), keys, _originals([text], keys), payloads)


def fresh_ids(first: int, count: int) -> range:
    if first + count > ID_LIMIT:
        raise InvalidValueError(
            "no id is left above the largest that was ever used, 2**63 - 1; give ids of your own"
        )
    return range(first, first + count)


class RecordStream:
    """The arguments of `add_many`, read in step so that none is held whole."""

    def __init__(self, texts: object, payloads: object, ids: object) -> None:
        self._texts = chunks("texts", texts)
        self._payloads = None if payloads is None else chunks("payloads", payloads)
        self._ids = None if ids is None else chunks("ids", ids)
        self.ids: Sequence[int] = []
        """The ids of the records read so far."""

    def batches(
        self, settings: Settings, next_id: int, heartbeat: Callable[[], object]
    ) -> Iterator[Batch]:
        packer, position = PayloadPacker(), 0
        given: list[int] = []
        for texts in self._texts:
            keys = keys_of(settings, "the text", texts, position)
            payloads: list[bytes] = []
            if self._payloads is not None:
                values = _matching("payloads", self._payloads, len(texts), position)
                payloads = convert_each(packer.pack, "the payload", values, position)
            if self._ids is None:
                self.ids = fresh_ids(next_id, position + len(texts))
                ids = np.arange(len(texts), dtype=np.int64) + (next_id + position)
            else:
                values = _matching("ids", self._ids, len(texts), position)
                given += convert_each(checked_id, "the id", values, position)
                self.ids, ids = given, np.array(given[position:], np.int64)
            heartbeat()
            yield Batch(ids, keys, _originals(texts, keys), payloads)
            position += len(texts)
        for name, column in ("payloads", self._payloads), ("ids", self._ids):
            if column is not None:
                _matching(name, column, 0, position)


def _matching(name: str, column: Iterator[list[Any]], count: int, position: int) -> list[Any]:
    values = next(column, [])
    if len(values) != count:
        shorter, longer = (name, "texts") if len(values) < count else ("texts", name)
        raise InvalidValueError(
            f"there are more {longer} than {shorter}, which end after "
            f"{position + min(len(values), count):,}; give one for each text"
        )
    return values


def _originals(texts: list[str], keys: list[str]) -> list[bytes]:
    if texts is keys or texts == keys:
        return []
    pack = msgpack.Packer().pack
    return [b"" if text == key else pack(text) for text, key in zip(texts, keys, strict=True)]
