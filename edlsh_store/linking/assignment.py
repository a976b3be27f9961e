"""Links one to one: the best pairs first, and each row of either table at most once.

Of equally good pairs the first left row goes first, and takes the heaviest right row, or the first.
Equal rows are searched for once, and hold few candidates at a time, so memory is linear.
"""

import heapq
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from edlsh_store.linking.links import Asked, Copies, Finder, Links, concatenated
from edlsh_store.linking.rules import Rules
from edlsh_store.support.arrays import Integers

_ROWS_AT_ONCE = 16_384
_GROWTH = 8
"""A group that has run out of candidates asks for this many times more."""
_MOST_KEPT = 64
"""Of those, it keeps this many free ones beyond one for each of its rows."""

Candidate = tuple[float, int, int, int, float]
"""The score to rank by and the turn among equal ones; then the id, distance and similarity."""


class _RightRows:
    """Which right rows are free. Where copies are left out, a found one stands for them all."""

    def __init__(self, copies: Copies | None) -> None:
        self._copies, self._uses = copies, dict[int, int]()
        if copies is not None:
            self._by_id = np.argsort(copies.ids)
            self._sorted_ids = copies.ids[self._by_id]
            self._turns = np.argsort(np.lexsort((copies.ids, -copies.weights)))

    def handles(self, ids: Integers) -> tuple[Integers, Integers]:
        """Return what names each found row here, and its first turn among equal scores."""
        if self._copies is None:
            return ids, np.arange(len(ids))
        places = self._by_id[self._sorted_ids.searchsorted(ids)]
        return places, self._turns[places]

    def turn(self, handle: int, former: int) -> int | None:
        """Return the turn of the best copy that is free, if any is."""
        uses = self._uses.get(handle, 0)
        if not uses:
            return former
        if self._copies is None or uses == self._copies.stands_for[handle]:
            return None
        return int(self._turns[handle + uses])

    def take(self, handle: int) -> int:
        """Return the id of the best copy that was free."""
        uses = self._uses.get(handle, 0)
        self._uses[handle] = uses + 1
        return handle if self._copies is None else int(self._copies.ids[handle + uses])


class _Group:
    """Equal left rows, and their best candidates."""

    __slots__ = ("candidates", "depth", "horizon", "row", "size")

    def __init__(self, row: int, size: int) -> None:
        self.size, self.row = size, row
        """How many they are, and the first that has no partner yet."""
        self.candidates: list[Candidate] = []
        """A heap."""
        self.horizon: Candidate | None = None
        """If there may be more candidates, they come after this one."""
        self.depth = 0
        """How many come no later than the horizon."""


class Assignment:
    """`firsts` gives the first row that equals each, and `rows` lists those to search for."""

    def __init__(
        self, finder: Finder, rules: Rules, asked: Asked, firsts: Integers, rows: Integers
    ) -> None:
        self._finder, self._rules, self._asked = finder, rules, asked
        self._right = _RightRows(finder.leave_out_copies(len(firsts)))
        self._sizes = np.bincount(firsts)[rows]
        self._groups = list(map(_Group, rows.tolist(), self._sizes.tolist()))
        order = np.argsort(firsts, kind="stable")
        has_next = firsts[order[1:]] == firsts[order[:-1]]
        self._next_equal = np.full(len(firsts), -1)
        self._next_equal[order[:-1][has_next]] = order[1:][has_next]

    def links(self, tell: Callable[[int], object]) -> Links:
        for start in range(0, len(self._groups), _ROWS_AT_ONCE):
            tell(int(self._sizes[:start].sum()))
            self._fetch(self._groups[start : start + _ROWS_AT_ONCE], 1)
        # Most rows get their first choice. The others are asked about together, which is quicker.
        losers = list(self._likely_losers())
        for start in range(0, len(losers), _ROWS_AT_ONCE):
            self._fetch(losers[start : start + _ROWS_AT_ONCE], _GROWTH)
        pairs = sorted(self._pairs())
        if not pairs:
            return concatenated([])
        left, right, distance, similarity = zip(*pairs, strict=True)
        whole = np.array([left, right, distance], np.int64)
        return Links(whole[0], whole[1], whole[2], np.array(similarity))

    def _likely_losers(self) -> Iterator[_Group]:
        found = [group for group in self._groups if group.candidates]
        claimed = set[int]()
        for group in sorted(found, key=lambda group: group.candidates[0][0]):
            handle = group.candidates[0][2]
            if handle in claimed or group.size > 1:
                yield group
            claimed.add(handle)

    def _pairs(self) -> Iterator[tuple[int, int, int, float]]:
        queue = [(g.candidates[0][0], g.row, g) for g in self._groups if g.candidates]
        heapq.heapify(queue)
        while queue:
            score, row, group = heapq.heappop(queue)
            if (best := self._best_free(group)) is None:
                continue
            if best[0] == score:
                yield row, self._right.take(best[2]), *best[3:]
                group.row = int(self._next_equal[row])
            if group.row >= 0:
                heapq.heappush(queue, (best[0], group.row, group))
            else:
                group.candidates = []

    def _best_free(self, group: _Group) -> Candidate | None:
        while True:
            heap = group.candidates
            while heap and (turn := self._right.turn(heap[0][2], heap[0][1])) != heap[0][1]:
                score, _, *rest = heapq.heappop(heap)
                if turn is not None:
                    heapq.heappush(heap, (score, turn, *rest))  # type: ignore[misc]
            if group.horizon is None or (heap and heap[0] <= group.horizon):
                return heap[0] if heap else None
            self._refill(group)

    def _refill(self, group: _Group) -> None:
        """Ask for more. Keep few free ones, or all the groups together could hold every pair."""
        self._fetch([group], group.depth * _GROWTH)
        found, group.candidates, unused = group.candidates, [], 0
        for depth, candidate in enumerate(found, 1):
            if (turn := self._right.turn(candidate[2], candidate[1])) is not None:
                group.candidates.append(candidate)
            if (unused := unused + (turn == candidate[1])) == _MOST_KEPT + group.size:
                group.horizon, group.depth = candidate, depth
                return

    def _fetch(self, groups: list[_Group], limit: int) -> None:
        rows = np.array([group.row for group in groups], np.int64)
        found = self._finder.best(self._asked.take(rows), limit, False)
        handles, turns = self._right.handles(found.right)
        scores = self._rules.ranking(found.distance, found.similarity)
        columns = scores, turns, handles, found.distance, found.similarity
        candidates = list(zip(*(column.tolist() for column in columns), strict=True))
        starts = found.left.searchsorted(np.arange(len(groups) + 1)).tolist()
        for group, (start, stop) in zip(groups, pairwise(starts), strict=True):
            group.candidates, group.depth = candidates[start:stop], limit
            group.horizon = candidates[stop - 1] if stop - start == limit else None
