"""Texts, payloads and ids to batches."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice, repeat
from typing import Any

import msgpack
import numpy as np

from edlsh_store.errors import InvalidValueError
from edlsh_store.intake.columns import CHUNK, CHUNK_SIZE, chunks, converted, items
from edlsh_store.intake.fields import FieldReader
from edlsh_store.intake.payloads import PayloadPacker
from edlsh_store.intake.texts import key_of, keys_of
from edlsh_store.segments.batch import Batch
from edlsh_store.segments.entries import ID_LIMIT
from edlsh_store.segments.identity import fresh_ids
from edlsh_store.settings import LONGEST_TEXT, Settings
from edlsh_store.support.arguments import whole_number
from edlsh_store.support.arrays import Integers


def checked_id(name: str, id: object) -> int:
    return whole_number(name, id, 0, ID_LIMIT - 1)


def possible_id(id: object) -> int | None:
    """Return an id to look up, or None if it is an integer that no record can have."""
    number = whole_number("id", id, -np.inf)
    return number if 0 <= number < ID_LIMIT else None


def distinct_ids(ids: object) -> Integers:
    """Return, in ascending order, those of the ids that a record can have."""
    numbers = converted(lambda name, id: possible_id(id), "id", items("ids", ids))
    return np.unique(np.fromiter((number for number in numbers if number is not None), np.int64))


def one_record(settings: Settings, text: str, payload: object, id: int) -> Batch:
    keys = [key_of(settings, "the text", text, stored=True)]
    payloads = [] if payload is None else [PayloadPacker().pack("the payload", payload)]
    fields = FieldReader(settings)
    fields.read("the payload", payload)
    return Batch(np.array([id], np.int64), keys, _originals([text], keys), payloads, *fields.take())


class RecordStream:
    """The arguments of `add_many`, read in step so that none is held whole."""

    def __init__(self, settings: Settings, texts: object, payloads: object, ids: object) -> None:
        self._settings, self._fields = settings, FieldReader(settings)
        self._payloads = self._ids = None
        self._has_payloads = payloads is not None
        # Each is packed as it comes, since a generator may go on to change the same object.
        self._pack = PayloadPacker().pack
        if self._has_payloads or self._fields.is_needed:
            convert = self._pack_and_read if self._fields.is_needed else self._pack
            given = items("payloads", payloads) if self._has_payloads else repeat(None)
            self._payloads = converted(convert, "the payload", given)
            self._chunks = self._with_payloads(items("texts", texts))
        else:
            self._chunks = ((chunk, []) for chunk in chunks("texts", texts))
        if ids is not None:
            self._ids = converted(checked_id, "the id", items("ids", ids))
        self.ids: Sequence[int] = []
        """The ids of the records read so far."""

    def batches(self, next_id: int, heartbeat: Callable[[], object]) -> Iterator[Batch]:
        given: list[int] = []
        for texts, payloads in self._chunks:
            position = len(self.ids)
            keys = keys_of(self._settings, "the text", texts, position, stored=True)
            if self._ids is None:
                self.ids = fresh_ids(next_id, position + len(texts))
                ids = np.arange(len(texts), dtype=np.int64) + (next_id + position)
            else:
                given += islice(self._ids, len(texts))
                if len(given) < position + len(texts):
                    raise _uneven("texts", "ids", len(given))
                self.ids, ids = given, np.array(given[position:], np.int64)
            heartbeat()
            yield Batch(ids, keys, _originals(texts, keys), payloads, *self._fields.take())
        payloads_left = self._payloads if self._has_payloads else None
        for name, column in ("payloads", payloads_left), ("ids", self._ids):
            if column is not None and next(column, None) is not None:
                raise _uneven(name, "texts", len(self.ids))

    def _pack_and_read(self, name: str, payload: object) -> bytes:
        packed = self._pack(name, payload)
        self._fields.read(name, payload)
        return packed

    def _with_payloads(self, texts: Iterator[Any]) -> Iterator[tuple[list[Any], list[bytes]]]:
        """Yield chunks of bounded size. Each payload is read with its text, since a caller's two
        iterators may share a source, and would hold whatever one is ahead of the other."""
        assert self._payloads is not None
        while True:
            chunk: list[Any] = []
            payloads, room = [], CHUNK_SIZE
            for text in islice(texts, CHUNK):
                if (packed := next(self._payloads, None)) is None:
                    raise _uneven("texts", "payloads", len(self.ids) + len(chunk))
                chunk.append(text)
                payloads.append(packed)
                # A wrong or overlong text ends the chunk, so that it is refused at once.
                length = len(text) if isinstance(text, str) else CHUNK_SIZE
                if (room := room - length - len(packed)) < 0 or length > LONGEST_TEXT:
                    break
            if not chunk:
                return
            yield chunk, payloads


def _uneven(longer: str, shorter: str, count: int) -> InvalidValueError:
    return InvalidValueError(
        f"there are more {longer} than {shorter}, which end after {count:,}; give one for each text"
    )


def _originals(texts: list[str], keys: list[str]) -> list[bytes]:
    if texts is keys or texts == keys:
        return []
    pack = msgpack.Packer().pack
    return [b"" if text == key else pack(text) for text, key in zip(texts, keys, strict=True)]
