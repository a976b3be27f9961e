"""The right rows in memory, for the searches that an index cannot do or would do slowly."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import count, islice, product, repeat
from typing import Any, NamedTuple

import numpy as np

from edlsh_store.index import Index
from edlsh_store.intake.columns import converted
from edlsh_store.intake.fields import FieldReader, conditions
from edlsh_store.linking.cells import Chunk
from edlsh_store.linking.rules import Rules
from edlsh_store.segments.fields import ABSENT, DIGEST_TYPE, digest
from edlsh_store.support.arguments import text_argument
from edlsh_store.support.arrays import Digests, Integers

ALONE, LEFT_OUT = -1, -2
"""The blocks of a row that has a null in `same`, and of one that fails `where`."""

_RECORDS_AT_ONCE = 4096


class Page(NamedTuple):
    """Consecutive right rows, by ascending id."""

    ids: Integers
    texts: list[str]
    payloads: Iterable[object]


def table_pages(chunks: Iterable[Chunk]) -> Iterator[Page]:
    start = 0
    for texts, fields in chunks:
        payloads = map(dict, map(zip, repeat(fields), zip(*fields.values(), strict=True)))
        yield Page(np.arange(start, start + len(texts), dtype=np.int64), texts, payloads)
        start += len(texts)


def index_pages(index: Index) -> Iterator[Page]:
    records = iter(index)
    while page := list(islice(records, _RECORDS_AT_ONCE)):
        ids, texts, payloads = zip(*page, strict=True)
        yield Page(np.array(ids, np.int64), list(texts), payloads)


class Roster:
    """A column for each of id, text, weight and block. Fields are read as an index reads them.

    Rows that agree in `same` share a block, numbered from 0. One that cannot match has no text.
    """

    def __init__(self, rules: Rules, pages: Iterable[Page]) -> None:
        # This refuses the fields that an index has not declared.
        conditions(rules.settings, rules.where, rules.same)
        tested = (*rules.where, *rules.same)
        settings = replace(rules.settings, filter_fields=tested, unique_field=None)
        self._same = {name: settings.filter_fields.index(name) for name in rules.same}
        self._allowed = {
            field: set(np.frombuffer(digests or b"", DIGEST_TYPE).tolist())
            for field, digests in conditions(settings, rules.where)
        }
        self._numbers: dict[tuple[bytes, ...], int] = defaultdict(count().__next__)
        self.texts: list[str] = []
        columns = [(np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64))]
        reader = FieldReader(settings)
        for ids, texts, payloads in pages:
            if reader.is_needed:
                deque(converted(reader.read, "the payload", payloads, len(self.texts)), 0)
            weights, digests = reader.take()
            blocks = np.zeros_like(ids) if digests is None else self._blocks(digests)
            columns.append((ids, np.ones(len(ids)) if weights is None else weights, blocks))
            if blocks.min(initial=0) < 0:
                texts = [t if block >= 0 else "" for t, block in zip(texts, blocks, strict=True)]
            self.texts += texts
        self.ids, self.weights, self.blocks = map(np.concatenate, zip(*columns, strict=True))
        self.block_count = max(len(self._numbers), 1)

    def blocks_with(self, agreed: Mapping[str, list[Any]]) -> list[int]:
        """Return the blocks whose rows have one of these values in each field of `same`."""
        if not self._same:
            return [0]
        wanted = product(*(map(_digest, agreed[name]) for name in self._same))
        return [self._numbers[values] for values in wanted if values in self._numbers]

    def _blocks(self, digests: Digests) -> Integers:
        blocks = np.zeros(len(digests), np.int64)
        if self._same:
            values = zip(
                *(digests[:, field].tolist() for field in self._same.values()), strict=True
            )
            blocks[:] = [ALONE if ABSENT in each else self._numbers[each] for each in values]
        for field, allowed in self._allowed.items():
            passes = map(allowed.__contains__, digests[:, field].tolist())
            blocks[~np.fromiter(passes, np.bool_, len(blocks))] = LEFT_OUT
        return blocks


def _digest(value: str | int) -> bytes:
    return digest(text_argument("a value of same", value) if isinstance(value, str) else value)
