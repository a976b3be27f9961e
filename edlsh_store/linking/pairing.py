"""Decides which of each left row's matches a link keeps."""

from collections.abc import Callable

import numpy as np

from edlsh_store.errors import InvalidValueError
from edlsh_store.linking.assignment import Assignment
from edlsh_store.linking.blocks import first_equals
from edlsh_store.linking.cells import Chunk
from edlsh_store.linking.edits import EditFinder
from edlsh_store.linking.links import Asked, Finder, Links, by_left_row, concatenated, unmatched
from edlsh_store.linking.spans import spans
from edlsh_store.linking.targets import AnyTarget, Target
from edlsh_store.linking.words.finder import WordFinder
from edlsh_store.segments.batch import measured
from edlsh_store.support.arguments import flag, one_of, whole_number
from edlsh_store.support.arrays import Integers

HOWS = ("inner", "left")


class Pairing:
    """The keywords that say which matches are kept, checked."""

    def __init__(
        self,
        how: object = "inner",
        limit: object = 1,
        ties: object = False,
        one_to_one: object = False,
    ) -> None:
        self.keeps_unmatched = one_of("how", how, HOWS) == "left"
        self.limit = None if limit is None else min(whole_number("limit", limit, 1), 2**48)
        self.ties, self.one_to_one = flag("ties", ties), flag("one_to_one", one_to_one)
        if self.one_to_one and (self.ties or self.limit != 1):
            raise InvalidValueError(
                "a link that is one to one keeps one match for each row, so it takes no "
                + ("ties" if self.ties else "limit but 1")
            )


class Linker:
    """One link. Give it the left rows chunk by chunk, and then ask for the `rest`.

    Links name a left row by its position among all of them. `tell` hears how many are done.
    """

    def __init__(self, target: AnyTarget, pairing: Pairing, tell: Callable[[int], object]) -> None:
        self._rules, self._pairing, self._tell = target.rules, pairing, tell
        self._finder: Finder = (
            EditFinder(target) if isinstance(target, Target) else WordFinder(target)
        )
        self._waiting = Asked(Chunk([], {name: [] for name in self._rules.same}), [])
        self.rows_read = 0

    def links(self, chunk: Chunk) -> Links:
        """Return a chunk's links, or none if they depend on the rows to come."""
        first, asked = self.rows_read, self._finder.asked(chunk, self.rows_read)
        self.rows_read += len(chunk.texts)
        if self._pairing.one_to_one:
            self._waiting.keys.extend(asked.keys)
            self._waiting.chunk.texts.extend(asked.chunk.texts)
            for name, column in self._waiting.chunk.fields.items():
                column.extend(asked.chunk.fields[name])
            return concatenated([])
        firsts, rows = self._distinct(asked)
        found = self._finder.best(asked.take(rows), self._pairing.limit, self._pairing.ties)
        owners = rows[found.left]
        left, positions = spans(*(owners.searchsorted(firsts, end) for end in ("left", "right")))
        links = self._finished(asked, found.take(positions)._replace(left=left))
        self._tell(self.rows_read)
        return links._replace(left=links.left + first)

    def rest(self) -> Links:
        """Return the links that had to wait for the last row."""
        asked = self._waiting
        if not asked.keys:
            return concatenated([])
        assignment = Assignment(self._finder, self._rules, asked, *self._distinct(asked))
        links = self._finished(asked, assignment.links(self._tell))
        self._tell(self.rows_read)
        return links

    def _distinct(self, asked: Asked) -> tuple[Integers, Integers]:
        """Return the first row that equals each, and those of them that can match."""
        firsts = first_equals(self._rules, asked.chunk._replace(texts=asked.keys))
        is_first = firsts == np.arange(len(firsts))
        return firsts, np.flatnonzero(is_first & (measured(asked.keys)[0] > 0))

    def _finished(self, asked: Asked, links: Links) -> Links:
        links = self._finder.with_distances(asked, links)
        if not self._pairing.keeps_unmatched:
            return links
        matches = np.bincount(links.left, minlength=len(asked.keys))
        return by_left_row([links, unmatched(np.flatnonzero(matches == 0))])
