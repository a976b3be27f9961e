"""The side that is searched: the user's index, a temporary one of a table's rows, or words."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from itertools import chain, repeat, tee
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from edlsh_store.index import Index
from edlsh_store.intake.texts import key_of, keys_of
from edlsh_store.linking.cells import Chunk
from edlsh_store.linking.roster import Roster, index_pages, table_pages
from edlsh_store.linking.rules import Rules
from edlsh_store.linking.words.target import WordTarget
from edlsh_store.segments.batch import measured
from edlsh_store.support.arguments import Progress, reporter
from edlsh_store.support.arrays import Integers


class Target(NamedTuple):
    """An index to search, and the rules to search it by."""

    searched: Index
    rules: Rules
    key_lengths: Integers | None = None
    """By id, for a temporary index. That holds keys, so it is searched with keys too."""

    def lengths_of(self, ids: Integers) -> Integers:
        """Return the length of each record's key."""
        if self.key_lengths is not None:
            return self.key_lengths[ids]
        distinct, positions = np.unique(ids, return_inverse=True)
        keys = map(self.key, distinct.tolist())
        return np.fromiter(map(len, keys), np.int64, len(distinct))[positions]

    def key(self, id: int) -> str:
        return key_of(self.searched.settings, "the text", self.searched.get(id).text, stored=True)


AnyTarget = Target | WordTarget


@contextmanager
def stored_target(index: Index, rules: Rules) -> Iterator[AnyTarget]:
    """Search one state of the user's index."""
    with index.snapshot():
        if rules.score == "words":
            yield WordTarget(Roster(rules, index_pages(index)), rules, reporter(None))
        else:
            yield Target(index, rules)


@contextmanager
def table_target(
    chunks: Iterable[Chunk], rules: Rules, progress: Progress | None = None
) -> Iterator[AnyTarget]:
    """Index a table in memory. A row's id, and an error's `position`, is its place in the table."""
    if rules.score == "words":
        yield WordTarget(Roster(rules, table_pages(chunks)), rules, reporter(progress))
        return
    key_lengths = [np.empty(0, np.int64)]

    def keyed() -> Iterator[Chunk]:
        position = 0
        for texts, fields in chunks:
            keys = keys_of(rules.settings, "the text", texts, position)
            key_lengths.append(measured(keys)[0].copy())
            position += len(keys)
            yield Chunk(keys, fields)

    # Nobody reads the texts back, so storing only their keys saves folding and keeping them twice.
    settings = asdict(replace(rules.settings, normalize=None, casefold=False, fold=()))
    with Index.create("memory://", **settings) as index:
        columns = _columns(keyed(), rules.fields)
        index.add_many(*columns, workers=rules.workers, progress=progress)
        every_length = np.concatenate(key_lengths)
        index.delete_many(np.flatnonzero(every_length == 0))
        yield Target(index, rules, every_length)


def _columns(chunks: Iterator[Chunk], names: tuple[str, ...]) -> list[Iterator[Any]]:
    """Return the texts, and the payloads if there are fields, as iterators that keep in step."""
    if not names:
        return [chain.from_iterable(chunk.texts for chunk in chunks)]

    def records(chunk: Chunk) -> Iterator[tuple[str, dict[str, Any]]]:
        values = zip(*(chunk.fields[name] for name in names), strict=True)
        return zip(chunk.texts, map(dict, map(zip, repeat(names), values)), strict=True)

    copies = tee(chain.from_iterable(map(records, chunks)))
    return [map(itemgetter(at), copy) for at, copy in enumerate(copies)]
