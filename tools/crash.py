"""Kills a writer outright at random moments, and proves that nothing is lost.

    python -m tools.crash --kills 200 --backend lmdb --merges background

The writer announces each change before making it, and acknowledges it afterwards. After each
kill, `check()` must pass, and the index must hold exactly the acknowledged changes, with all or
none of the one in flight. The next writer carries on in the same files. A kill leaves the
operating system's cache intact, so this does not imitate a loss of power.

With --second-writer another process keeps opening the index, adding to it and closing it. It runs
to the end, and nothing that it has acknowledged may be lost either.
"""

import argparse
import itertools
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, get_args
from unittest.mock import patch

from edlsh_store import EdlshError, Index, Record
from edlsh_store.access.merging import Merges
from edlsh_store.segments.journal import Journal
from edlsh_store.storage import open_store
from edlsh_store.storage.lmdb import room
from tools.workload import PROCESSES, related_texts, small_limits

KINDS = ("add", "batch", "merge", "staged", "delete", "transaction", "compact")
SECOND_WRITERS_IDS = 1 << 40
"""The first id of the second writer's records."""

_TEXTS = related_texts(0, 1009)
_STAGE_BYTES = 256 << 10
_STAGED_PAYLOAD_BYTES = 2000
_MOST_RECORDS = 1500
_PATIENCE = 120.0
_SECOND_WRITERS_RECORDS = 100
_KILLED = -signal.SIGTERM if sys.platform == "win32" else -signal.SIGKILL


class Change(NamedTuple):
    """One commit."""

    kind: str
    deleted: list[int]
    added: range

    def records(self) -> list[Record]:
        padding = bytes(_STAGED_PAYLOAD_BYTES if self.kind == "staged" else 0)
        return [Record(id, _TEXTS[id % len(_TEXTS)], [id, padding]) for id in self.added]

    def applied_to(self, before: dict[int, Record]) -> dict[int, Record]:
        after = before | {record.id: record for record in self.records()}
        for id in self.deleted:
            del after[id]
        return after


Performer = Callable[[Index, Change], None]


@dataclass
class Report:
    acknowledged: int = 0
    kills: Counter[str] = field(default_factory=Counter)
    """By the kind of change in flight, or "idle"."""
    landed: int = 0
    """Changes that were committed, but killed before their acknowledgement."""
    unfinished: int = 0
    """Kills that left the blobs of a background merge or a compaction for the next writer."""
    second_writers: int = 0
    """Changes that the second writer acknowledged."""
    failure: str | None = None


def perform(index: Index, change: Change) -> None:
    records = change.records()
    texts, payloads = [r.text for r in records], [r.payload for r in records]
    if change.kind == "add":
        index.add(texts[0], payloads[0], id=change.added[0])
    elif change.kind == "delete":
        index.delete_many(change.deleted)
    elif change.kind == "compact":
        index.compact()
    elif change.kind == "transaction":
        with index.transaction():
            index.delete_many(change.deleted)
            for record in records:
                index.add(record.text, record.payload, id=record.id)
    else:
        index.add_many(texts, payloads, ids=change.added)


def _changes(rng: random.Random, live: set[int]) -> Iterator[Change]:
    while True:
        for kind in rng.sample(KINDS, len(KINDS)):
            # A batch as large as a good part of a segment makes the policy merge the two.
            added = {"add": 1, "batch": 40, "merge": 250, "staged": 500, "transaction": 10}
            surplus = max(len(live) // 10, len(live) - _MOST_RECORDS // 2)
            deleted = {"delete": surplus, "transaction": min(len(live), 10)}
            first = max(live, default=-1) + 1
            change = Change(
                kind,
                rng.sample(sorted(live), deleted.get(kind, 0)),
                range(first, first + added.get(kind, 0)),
            )
            yield change
            live = live.difference(change.deleted).union(change.added)


def _limits() -> AbstractContextManager[object]:
    stack = ExitStack()
    stack.enter_context(small_limits(scanned_rows=32, part_rows=1000, stage_bytes=_STAGE_BYTES))
    # On Windows the file then grows and shrinks all the time.
    stack.enter_context(patch.object(room, "HEADROOM", 1 << 20))
    return stack


def _second_writers_ids(changes: int) -> range:
    """Each change adds a record. It also deletes the oldest, once there are enough."""
    return range(SECOND_WRITERS_IDS, SECOND_WRITERS_IDS + changes)[-_SECOND_WRITERS_RECORDS:]


def _write_beside(url: str, acknowledged: Any) -> None:
    with _limits():
        for changes in itertools.count():
            before, after = _second_writers_ids(changes), _second_writers_ids(changes + 1)
            with Index.open(url, timeout=_PATIENCE) as index, index.transaction():
                if not all(id in index for id in before):
                    raise SystemExit("the second writer misses one of its records")
                index.delete_many(set(before) - set(after))
                index.add(_TEXTS[changes % len(_TEXTS)], id=after[-1])
            acknowledged.value = changes + 1
            time.sleep(0.03)


def _write_forever(
    url: str, merges: Merges, seed: int, performer: Performer, parent: Connection
) -> None:
    with _limits(), Index.open(url, merges=merges) as index:
        live = {record.id for record in index if record.id < SECOND_WRITERS_IDS}
        for change in _changes(random.Random(seed), live):
            parent.send(change)
            start = time.monotonic()
            performer(index, change)
            parent.send(time.monotonic() - start)


class _Trial:
    """An index, and what its writers have promised that it holds."""

    def __init__(self, url: str, seed: int, performer: Performer, merges: Merges) -> None:
        self.report = Report()
        self._merges = merges
        self._url, self._rng, self._performer = url, random.Random(seed), performer
        self._expected: dict[int, Record] = {}
        self._in_flight: Change | None = None
        self._seconds: dict[str, float] = {}
        self._acknowledged = PROCESSES.RawValue("q", 0)
        self.second_writer = PROCESSES.Process(target=_write_beside, args=(url, self._acknowledged))

    def kill_during(self, kind: str) -> str | None:
        """Start a writer, kill it within a change of this kind, and return what is wrong."""
        messages, childs_end = PROCESSES.Pipe(duplex=False)
        arguments = self._url, self._merges, self._rng.getrandbits(32), self._performer, childs_end
        writer = PROCESSES.Process(target=_write_forever, args=arguments)
        writer.start()
        childs_end.close()
        with messages:
            try:
                # The last change of the kind tells how long the next will take.
                while not (self._is_making(kind) and kind in self._seconds):
                    if not self._receive(messages):
                        return "the writer failed or hung before it was killed"
                time.sleep(self._rng.uniform(0, self._seconds[kind]))
            finally:
                writer.kill()
                writer.join()
            while self._receive(messages):
                pass
        if writer.exitcode != _KILLED:
            return f"the writer failed by itself, with status {writer.exitcode}"
        self.report.kills[self._in_flight.kind if self._in_flight else "idle"] += 1
        try:
            return self._inspect()
        except EdlshError as error:
            return repr(error)

    def _is_making(self, kind: str) -> bool:
        return self._in_flight is not None and self._in_flight.kind == kind

    def _receive(self, messages: Connection) -> bool:
        try:
            if not messages.poll(_PATIENCE):
                return False
            message = messages.recv()
        except (EOFError, OSError):
            return False
        if self._in_flight is None:
            self._in_flight = message
        else:
            self._expected = self._in_flight.applied_to(self._expected)
            self._seconds[self._in_flight.kind] = message
            self._in_flight = None
            self.report.acknowledged += 1
        return True

    def _inspect(self) -> str | None:
        change, self._in_flight = self._in_flight, None
        self.report.second_writers = self._acknowledged.value
        if self.second_writer.exitcode is not None:
            return f"the second writer failed, with status {self.second_writer.exitcode}"
        with (
            closing(open_store(self._url, "read")) as store,
            Index.open(store, readonly=True) as index,
        ):
            with store.snapshot() as snapshot:
                self.report.unfinished += any(c.steps for c in Journal(snapshot).claims.values())
            index.check()
            with index.snapshot():
                found, length = {record.id: record for record in index}, len(index)
            seconds = sorted(id for id in found if id >= SECOND_WRITERS_IDS)
            # It goes on writing, so it may be ahead of what it had acknowledged.
            changes = seconds[-1] + 1 - SECOND_WRITERS_IDS if seconds else 0
            if changes < self.report.second_writers or seconds != [*_second_writers_ids(changes)]:
                return "records of the second writer are lost"
            found = {id: record for id, record in found.items() if id < SECOND_WRITERS_IDS}
            if change and found != self._expected and found == change.applied_to(self._expected):
                self._expected = found
                self.report.landed += 1
            if found != self._expected or length != len(found) + len(seconds):
                ids = found.keys() | self._expected.keys()
                wrong = sum(found.get(id) != self._expected.get(id) for id in ids)
                return f"{wrong} records differ from the acknowledged state"
            for record in self._rng.sample(list(found.values()), min(len(found), 20)):
                if record.id not in {match.id for match in index.search(record.text, 1)}:
                    return f"a search does not find the record {record.id}"
        return None


def run(
    url: str,
    kills: int,
    seed: int = 0,
    performer: Performer = perform,
    merges: Merges = "inline",
    *,
    second_writer: bool = False,
) -> Report:
    """Create an index at `url`, and kill its writers until one leaves something wrong."""
    Index.create(url, method="lsh", max_radius=2, recall=0.9).close()
    trial = _Trial(url, seed, performer, merges)
    with ExitStack() as stack:
        if second_writer:
            trial.second_writer.start()
            stack.callback(trial.second_writer.join)
            stack.callback(trial.second_writer.kill)
        for number in range(kills):
            if failure := trial.kill_during(KINDS[number % len(KINDS)]):
                trial.report.failure = f"after kill {number + 1}: {failure}"
                break
    return trial.report


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--backend", choices=["lmdb", "sqlite"], default="lmdb")
    parser.add_argument("--merges", choices=get_args(Merges), default="inline")
    parser.add_argument("--second-writer", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args(argv)
    if arguments.kills < 1:
        parser.error("--kills must be at least 1")
    with tempfile.TemporaryDirectory() as directory:
        url = f"{arguments.backend}://{directory}/index"
        options = arguments.kills, arguments.seed, perform, arguments.merges
        report = run(url, *options, second_writer=arguments.second_writer)
    during = ", ".join(f"{kind} {count}" for kind, count in sorted(report.kills.items()))
    print(f"{report.kills.total()} kills ({during}), {report.unfinished} left a merge unfinished")
    print(f"{report.acknowledged:,} changes acknowledged, {report.landed} more committed whole")
    if arguments.second_writer:
        print(f"{report.second_writers:,} changes acknowledged by the second writer")
    print(f"FAILED {report.failure}" if report.failure else "PASSED")
    return 1 if report.failure else 0


if __name__ == "__main__":
    sys.exit(main())
