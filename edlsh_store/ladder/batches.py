"""Answers many queries at once, and joins, with no Python object for each match."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from edlsh_store import kernel
from edlsh_store.ladder.request import Request
from edlsh_store.ladder.routes import searcher
from edlsh_store.results import Matches, Pairs
from edlsh_store.segments.batch import measured
from edlsh_store.segments.view import View
from edlsh_store.storage import Snapshot
from edlsh_store.support.arrays import Integers, ascending
from edlsh_store.support.parallel import Pace, run_all

KernelCall = Callable[[int, int, list[bool]], tuple[int, bytes]]
"""A batch call of the kernel, still to be given its span and its flag for cancelling."""

_LONGEST_SPAN = 1024
_SPANS_PER_WORKER = 16


def matches(
    view: View, source: Snapshot, keys: tuple[str, ...], request: Request, pace: Pace
) -> Matches:
    return Matches(*answer_all(searcher(view, source, request), keys, 3, pace))


def answer_all(
    prepared: kernel.Searcher, keys: tuple[str, ...], columns: int, pace: Pace
) -> Integers:
    """Return the kernel's columns for all the queries, in order."""
    # Queries of one length read the same tables and strings, which then stay in the CPU's cache.
    order = ascending(measured(keys)[0])
    run = partial(prepared.search_many, keys, order)
    done, collected = 0, []
    for finished, outputs in _rounds(run, len(keys), pace.workers):
        done += finished
        collected += outputs
        pace.progress(done, len(keys))
    return _columns(collected, columns, len(keys))


def join(view: View, source: Snapshot, request: Request, pace: Pace) -> Iterator[Pairs]:
    """Yield each pair once. Nothing reads storage while this is suspended."""
    for part in view.parts:
        part.verify(source)
    yield from pairs(view, searcher(view, source, request), pace)


def pairs(view: View, prepared: kernel.Searcher, pace: Pace) -> Iterator[Pairs]:
    done, total = 0, sum(entry.rows for entry in view.manifest.segments)
    for position, entry in enumerate(view.manifest.segments):
        for count, outputs in _rounds(partial(prepared.join, position), entry.rows, pace.workers):
            done += count
            pace.progress(done, total)
            if (found := _columns(outputs, 3)).size:
                yield Pairs(*found)


def _rounds(run: KernelCall, count: int, workers: int) -> Iterator[tuple[int, list[bytes]]]:
    """Run positions [0, count) in rounds of bounded time and memory.

    Yields how many positions each round finished, and its outputs.
    """
    cancelled: list[bool] = []
    per_round = _SPANS_PER_WORKER * workers
    length = _LONGEST_SPAN if workers == 1 else max(1, min(_LONGEST_SPAN, -(-count // per_round)))
    spans = deque((start, min(start + length, count)) for start in range(0, count, length))
    while spans:
        taken = [spans.popleft() for _ in range(min(per_round, len(spans)))]
        outcomes = run_all(
            lambda span: run(*span, cancelled),
            taken,
            workers,
            hurry=partial(cancelled.append, True),
        )
        finished = 0
        for (start, stop), (reached, _) in zip(taken, outcomes, strict=True):
            finished += reached - start
            # What is left of a slow span is halved, lest one worker be left with it at the end.
            cuts = sorted({reached, (reached + stop) // 2, stop})
            spans.extendleft(pairwise(cuts))
        yield finished, [output for _, output in outcomes]


def _columns(outputs: list[bytes], columns: int, queries: int = 0) -> Integers:
    out = np.empty((columns, sum(map(len, outputs)) // (8 * columns)), np.int64)
    kernel.collate(tuple(outputs), columns, queries, out)
    return out
