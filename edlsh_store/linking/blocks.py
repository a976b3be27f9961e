"""Finds the left rows that can share a search, or one call of searches."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from edlsh_store.linking.cells import Chunk
from edlsh_store.linking.rules import Rules
from edlsh_store.support.arrays import Integers


class Block(NamedTuple):
    """Left rows that agree in the `same` fields."""

    rows: Integers
    agreed: Mapping[str, list[Any]]
    """What a right row must hold in those fields. It replaces any `where` on them."""


def first_equals(rules: Rules, chunk: Chunk) -> Integers:
    """Return, for each row, the first that has its text and its `same` fields."""
    identities: Iterable[object] = chunk.texts
    if rules.same:
        fields = (map(_typed, chunk.fields[name]) for name in rules.same)
        identities = zip(chunk.texts, *fields, strict=True)
    firsts: dict[object, int] = {}
    count = len(chunk.texts)
    return np.fromiter(map(firsts.setdefault, identities, range(count)), np.int64, count)


def blocks_of(rules: Rules, chunk: Chunk, rows: Integers) -> list[Block]:
    """Group the rows, leaving out those that no right row can agree with."""
    if not rules.same:
        return [Block(rows, {})]
    groups = defaultdict(list)
    columns = [chunk.fields[name] for name in rules.same]
    for row in rows.tolist():
        groups[tuple(_typed(column[row]) for column in columns)].append(row)
    allowed = {name: _typed(tuple(rules.where[name])) for name in rules.same if name in rules.where}
    blocks = []
    for fields, members in groups.items():
        agreed = {
            name: [value for _, value in values & allowed.get(name, values)]
            for name, values in zip(rules.same, fields, strict=True)
        }
        if all(agreed.values()):
            blocks.append(Block(np.array(members, np.int64), agreed))
    return blocks


def _typed(values: Any) -> frozenset[tuple[bool, Any]]:
    """Return a value, or a tuple of them, as a set in which 1 and True differ. None is absent."""
    each = values if isinstance(values, tuple) else (values,)
    return frozenset((isinstance(value, bool), value) for value in each if value is not None)
