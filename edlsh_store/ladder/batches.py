"""Answers many queries at once, and joins, with no Python object for each match."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from operator import itemgetter

import numpy as np

from edlsh_store import kernel
from edlsh_store.ladder.queries import ascent
from edlsh_store.ladder.request import Request
from edlsh_store.ladder.routes import searcher
from edlsh_store.results import Clusters, Matches, Pairs
from edlsh_store.segments.view import View
from edlsh_store.storage import Snapshot
from edlsh_store.support.arrays import Integers
from edlsh_store.support.parallel import Pace, run_all

KernelCall = Callable[[int, int, list[bool]], tuple[int, bytes]]
"""A batch call of the kernel, still to be given its span and its flag for cancelling."""

_LONGEST_SPAN = 1024
_SPANS_PER_WORKER = 16


def search_many(
    view: View,
    source: Snapshot,
    keys: tuple[str, ...],
    request: Request,
    pace: Pace,
) -> Matches:
    prepared = searcher(view, source, request.radius, request.recall)
    run = partial(prepared.search_many, keys, request.radius, request.limit)
    return Matches(
        *_in_order(run, len(keys), pace.workers, lambda done: pace.progress(done, len(keys)))
    )


def nearest_many(
    view: View,
    source: Snapshot,
    keys: tuple[str, ...],
    request: Request,
    pace: Pace,
) -> Matches:
    """Climb as `nearest` does, taking to each rung the queries that are still short of matches."""
    pending = np.arange(len(keys))
    answers = []
    for radius, reach in ascent(request, view.manifest):
        if len(pending) == 0:
            break
        last = radius == request.radius
        settled = len(keys) - len(pending)

        def report(done: int, settled: int = settled, last: bool = last) -> None:
            pace.progress(settled + done * last, len(keys))

        asked = tuple(map(keys.__getitem__, pending.tolist()))
        prepared = searcher(view, source, radius, request.recall)
        run = partial(prepared.search_many, asked, reach, request.limit)
        found = _in_order(run, len(asked), pace.workers, report)
        complete = (np.bincount(found[0], minlength=len(asked)) == request.limit) | last
        found = found.compress(complete[found[0]], axis=1)
        found[0] = pending[found[0]]
        answers.append(found)
        pending = pending[~complete]
    pace.progress(len(keys), len(keys))
    found = _side_by_side(answers)
    return Matches(*found.take(np.argsort(found[0], kind="stable"), axis=1))


def join(
    view: View,
    source: Snapshot,
    request: Request,
    pace: Pace,
) -> Iterator[Pairs]:
    """Yield each pair once. Nothing reads storage while this is suspended."""
    prepared = searcher(view, source, request.radius, request.recall)
    done, total = 0, sum(entry.rows for entry in view.manifest.segments)
    for position, entry in enumerate(view.manifest.segments):
        for count, outputs in _rounds(partial(prepared.join, position), entry.rows, pace.workers):
            done += count
            pace.progress(done, total)
            if (pairs := _side_by_side(output for _, output in outputs)).size:
                yield Pairs(*pairs)


def clusters(
    view: View,
    source: Snapshot,
    request: Request,
    pace: Pace,
) -> Clusters:
    ids = np.concatenate([np.empty(0, np.int64), *(r.live_ids(source) for r in view.readers)])
    ids.sort()
    parents = np.arange(len(ids))
    gapless = len(ids) > 0 and ids[-1] - ids[0] == len(ids) - 1
    for pairs in join(view, source, request, pace):
        left, right = (side - ids[0] if gapless else ids.searchsorted(side) for side in pairs[:2])
        kernel.unite(parents, left, right)
    while not np.array_equal(grandparents := parents[parents], parents):
        parents = grandparents
    return Clusters(ids, ids[parents])


def _rounds(
    run: KernelCall, count: int, workers: int
) -> Iterator[tuple[int, list[tuple[int, Integers]]]]:
    """Run positions [0, count) in rounds of bounded time and memory.

    Yields how many positions each round finished, and its outputs by starting position.
    """
    cancelled: list[bool] = []

    def run_span(span: tuple[int, int]) -> tuple[int, Integers]:
        reached, triples = run(*span, cancelled)
        return reached, np.frombuffer(triples, np.int64).reshape(-1, 3).T.copy()

    per_round = _SPANS_PER_WORKER * workers
    length = max(1, min(_LONGEST_SPAN, -(-count // per_round)))
    spans = deque((start, min(start + length, count)) for start in range(0, count, length))
    while spans:
        taken = [spans.popleft() for _ in range(min(per_round, len(spans)))]
        outcomes = run_all(run_span, taken, workers, hurry=partial(cancelled.append, True))
        finished, outputs = 0, []
        for (start, stop), (reached, output) in zip(taken, outcomes, strict=True):
            finished += reached - start
            outputs.append((start, output))
            if reached < stop:
                spans.appendleft((reached, stop))
        yield finished, outputs


def _in_order(
    run: KernelCall, count: int, workers: int, report: Callable[[int], object]
) -> Integers:
    done, collected = 0, []
    for finished, outputs in _rounds(run, count, workers):
        done += finished
        collected += outputs
        report(done)
    return _side_by_side(output for _, output in sorted(collected, key=itemgetter(0)))


def _side_by_side(parts: Iterable[Integers]) -> Integers:
    """Concatenate arrays of three lines, such as query, id and distance."""
    return np.concatenate([np.empty((3, 0), np.int64), *parts], axis=1)
