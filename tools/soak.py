"""Runs eight reader processes and four threads beside a writer, and judges them.

    python -m tools.soak --seconds 300 --backend lmdb --merges background

The threads share the writer's `Index`. Each commit slides a window over an endless stream of
strings and records its own number, so a reader can compute what any state must answer. The run
passes if nobody meets an error or a wrong answer, and every process's private memory stays flat.
"""

import argparse
import random
import statistics
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import Connection
from typing import get_args

import psutil
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from edlsh_store import Index, Match
from edlsh_store.access.merging import Merges
from tools.workload import PROCESSES, related_texts

READERS = 8
THREADS = 4
ALLOWED_GROWTH = 4 << 20
"""Bytes between the middle and last thirds of a run. The first third is for warming up."""

_BATCH = 50
_WINDOW_BATCHES = 60
_COMPACT_EVERY = 97
# A prime count, so that a string's position in its batch differs each time that it comes round.
_TEXTS = related_texts(2, 4999)
_MARKER_ID = 2**62
_MARKER_TEXT = "#" * 200
_LEAST_ROUNDS = 6
_SAMPLE_SECONDS = 0.1
_PATIENCE = 120.0

Opener = Callable[..., Index]


class WrongAnswerError(Exception):
    """An answer that no permitted state gives."""


@dataclass
class Outcome:
    """What one process did."""

    name: str
    commits: int = 0
    rounds: int = 0
    memory: list[int] = field(default_factory=list)
    error: str | None = None

    @property
    def growth(self) -> int:
        third = len(self.memory) // 3
        if not third:
            return 0
        middle, last = self.memory[-2 * third : -third], self.memory[-third:]
        return statistics.median_low(last) - statistics.median_low(middle)

    @property
    def failure(self) -> str | None:
        if self.error is None and self.growth > ALLOWED_GROWTH:
            return f"private memory grew by {self.growth / 2**20:.1f} MiB"
        return self.error


def private_memory() -> int:
    """Return the resident bytes that no file backs."""
    memory = psutil.Process().memory_info()
    # Windows counts private pages, and Linux those of files. macOS tells neither.
    return int(getattr(memory, "pagefile", memory.rss - getattr(memory, "shared", 0)))


def _window(commit: int) -> range:
    return range(commit * _BATCH, (commit + _WINDOW_BATCHES) * _BATCH)


def _text(id: int) -> str:
    return _TEXTS[id % len(_TEXTS)]


def _truth(commit: int, query: str, radius: int) -> list[Match]:
    ids = _window(commit)
    found = process.extract(
        query, list(map(_text, ids)), scorer=Levenshtein.distance, score_cutoff=radius, limit=None
    )
    ranked = sorted((int(distance), ids[position]) for _, distance, position in found)
    return [Match(id, _text(id), distance, id) for distance, id in ranked]


def _require(condition: bool, subject: str) -> None:
    if not condition:
        raise WrongAnswerError(subject)


class _Run:
    def __init__(self, url: str, seconds: float, opener: Opener) -> None:
        self._url, self._opener = url, opener
        self._deadline = time.monotonic() + seconds
        self._acknowledged = PROCESSES.RawValue("q", 0)

    def reader(self, outcome: Outcome) -> None:
        with self._opener(self._url, readonly=True) as index:
            outcome.rounds = self._read(index, outcome.name)

    def writer(self, outcome: Outcome) -> None:
        with self._opener(self._url) as index, ThreadPoolExecutor(THREADS) as pool:
            threads = [pool.submit(self._read, index, f"thread {n}") for n in range(THREADS)]
            for number in self._rounds():
                self._slide(index, number + 1)
                outcome.commits += 1
            outcome.rounds = sum(thread.result() for thread in threads)
            index.check()

    def _rounds(self) -> Iterator[int]:
        number = 0
        while number < _LEAST_ROUNDS or time.monotonic() < self._deadline:
            yield number
            number += 1

    def _slide(self, index: Index, commit: int) -> None:
        fresh = _window(commit)[-_BATCH:]
        with index.transaction():
            index.delete_many(_window(commit - 1)[:_BATCH])
            index.add_many(map(_text, fresh), fresh, ids=fresh)
            index.update(_MARKER_ID, _MARKER_TEXT, commit)
        self._acknowledged.value = commit
        if commit % _COMPACT_EVERY == 0:
            index.compact()

    def _read(self, index: Index, seed: str) -> int:
        rng, rounds = random.Random(seed), 0
        for _ in self._rounds():
            query, radius = rng.choice(_TEXTS) + rng.choice(["", "a"]), rng.randrange(5)
            self._read_latest(index, query, radius)
            self._read_snapshot(index, query, radius)
            rounds += 1
        return rounds

    def _read_latest(self, index: Index, query: str, radius: int) -> None:
        oldest = self._acknowledged.value
        found = index.search(query, radius, recall=1.0)
        # A commit is visible a moment before it is acknowledged.
        permitted = range(oldest, self._acknowledged.value + 2)
        matches_one = any(found == _truth(commit, query, radius) for commit in permitted)
        _require(matches_one, f"search({query!r}, {radius}) fits no commit in {permitted}")

    def _read_snapshot(self, index: Index, query: str, radius: int) -> None:
        oldest = self._acknowledged.value
        with index.snapshot():
            commit = index.get(_MARKER_ID).payload
            _require(commit >= oldest, f"commit {commit} was read after {oldest} was acknowledged")
            truth, ids = _truth(commit, query, radius), _window(commit)
            subject = f"({query!r}, {radius}) in commit {commit}"
            _require(len(index) == len(ids) + 1, f"the length of commit {commit}")
            _require(ids[-1] in index and ids[0] - 1 not in index, f"the ids of commit {commit}")
            _require(set(index.search(query, radius)) <= set(truth), f"search{subject}")
            closest = index.nearest(query, 3, max_distance=radius, recall=1.0)
            _require(closest == truth[:3], f"nearest{subject}")
            batch = index.search_many([query], radius, recall=1.0)
            _require(batch.id.tolist() == [match.id for match in truth], f"search_many{subject}")


@contextmanager
def _sampling(memory: list[int]) -> Iterator[None]:
    stop = threading.Event()

    def sample() -> None:
        while not stop.wait(_SAMPLE_SECONDS):
            memory.append(private_memory())

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        yield
    finally:
        stop.set()
        sampler.join()


def _work(name: str, role: Callable[[Outcome], None], parent: Connection) -> None:
    outcome = Outcome(name)
    try:
        with _sampling(outcome.memory):
            role(outcome)
    except Exception:
        outcome.error = traceback.format_exc()
    parent.send(outcome)


def run(url: str, seconds: float, opener: Opener = Index.open) -> list[Outcome]:
    """Create an index at `url` and soak it. The writer's outcome comes first."""
    with Index.create(url) as index:
        index.add_many(map(_text, _window(0)), _window(0), ids=_window(0))
        index.add(_MARKER_TEXT, 0, id=_MARKER_ID)
    shared = _Run(url, seconds, opener)
    roles = {"writer": shared.writer} | {f"reader {n}": shared.reader for n in range(READERS)}
    children, outcomes = [], []
    for name, role in roles.items():
        messages, childs_end = PROCESSES.Pipe(duplex=False)
        child = PROCESSES.Process(target=_work, args=(name, role, childs_end), daemon=True)
        child.start()
        childs_end.close()
        children.append((name, child, messages))
    deadline = time.monotonic() + seconds + _PATIENCE
    for name, child, messages in children:
        try:
            finished = messages.poll(max(0.0, deadline - time.monotonic()))
            outcomes.append(messages.recv() if finished else Outcome(name, error="it hung"))
        except (EOFError, BrokenPipeError):  # Windows raises the second, in `poll`
            child.join()
            outcomes.append(Outcome(name, error=f"it died with status {child.exitcode}"))
        child.kill()
        child.join()
        messages.close()
    return outcomes


def report(outcomes: Sequence[Outcome]) -> int:
    """Print each outcome and the verdict, and return the exit status."""
    for outcome in outcomes:
        commits = f"{outcome.commits:,} commits, " if outcome.commits else ""
        print(
            f"{outcome.name}: {commits}{outcome.rounds:,} rounds of queries, private memory at "
            f"most {max(outcome.memory, default=0) / 2**20:.1f} MiB, "
            f"growth {outcome.growth / 2**20:+.2f} MiB"
        )
    failed = [outcome for outcome in outcomes if outcome.failure]
    for outcome in failed:
        print(f"FAILED {outcome.name}: {outcome.failure}")
    if not failed:
        print("PASSED")
    return 1 if failed else 0


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seconds", type=float, default=300.0)
    parser.add_argument("--backend", choices=["lmdb", "sqlite"], default="lmdb")
    parser.add_argument("--merges", choices=get_args(Merges), default="inline")
    arguments = parser.parse_args(argv)
    opener = partial(Index.open, merges=arguments.merges)
    with tempfile.TemporaryDirectory() as directory:
        return report(run(f"{arguments.backend}://{directory}/index", arguments.seconds, opener))


if __name__ == "__main__":
    sys.exit(main())
