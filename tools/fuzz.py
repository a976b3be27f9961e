"""Damages the manifest and every kind of blob, then makes every public call. Needs fork.

    python -m tools.fuzz --seconds 60
    python -m tools.sanitize python -m tools.fuzz --seconds 180
    python -m tools.fuzz --first 1234 --cases 1       # repeat one case

Each call must answer or raise an `EdlshError`. Most damage is resealed with a valid checksum, so
that it reaches the parsers and the kernel. `check()` must catch all the rest. Cases run in a child
process, so that a crash or a hang is reported with its number.
"""

import argparse
import itertools
import multiprocessing
import random
import signal
import sys
import time
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple
from unittest.mock import patch

from edlsh_store import EdlshError, Index, kernel
from edlsh_store.segments import grams, prefixes
from edlsh_store.segments.blobs import BlobName
from edlsh_store.segments.manifest import decode_manifest
from tools import damage
from tools.damage import MANIFEST, Blobs, HeapStore
from tools.workload import every_layout, legacy_index, related_texts, small_limits

KINDS = ("manifest", "strings", "pieces", "lsh", "functions", "tombstones")
KINDS += ("weights", "field", "grams", "prefixes", "words")

_WEIGHTS = (6, 8, 3, 2, 1, 1, 1, 2, 2, 2, 2)
_TEXTS = ["", "cafe\u0301", "x" * 300, *related_texts(1, 157)]
_QUERIES = ["", "café", "x" * 299, *_TEXTS[3:120:13]]
_EVERY_SETTING: dict[str, Any] = {
    "casefold": True,
    "fold": ["accents"],
    "prefixes": "words",
    "substrings": True,
    "weight_field": "weight",
    "filter_fields": ["zone"],
    "unique_field": "code",
}

Exercise = Callable[[Index], Iterator[Callable[[], object]]]


class Case(NamedTuple):
    number: int
    kind: str
    resealed: bool

    def __str__(self) -> str:
        return f"case {self.number} ({'resealed' if self.resealed else 'raw'} {self.kind})"


@dataclass
class Report:
    cases: Counter[tuple[str, bool]] = field(default_factory=Counter)
    """By kind of blob, and whether it was resealed."""
    calls: Counter[str] = field(default_factory=Counter)
    """By outcome: "answer", or the name of the error."""
    failures: list[str] = field(default_factory=list)


def specimens() -> list[Blobs]:
    """Build an index for each method, one of several parts with every setting, and old ones.

    Each has tables, tombstones, payloads and a scanned segment.
    """
    built = []
    kinds = [(legacy_index, settings) for settings in ({"method": "exact"}, _EVERY_SETTING)]
    methods = [{"method": method} for method in ("exact", "lsh", "paper")]
    for create, settings in [
        *kinds,
        *((Index.create, each) for each in (*methods, _EVERY_SETTING)),
    ]:
        store = HeapStore({})
        limits = _limits(part_rows=50 if settings is _EVERY_SETTING else 1000)
        with limits, create(store, max_radius=2, recall=0.5, c=4, **settings) as index:
            payloads = [_payload(n) if n % 3 or "fold" in settings else None for n in range(160)]
            index.add_many(_TEXTS[:120], payloads[:120])
            index.add_many(_TEXTS[120:150], payloads[120:150], ids=range(2**40, 2**40 + 60, 2))
            index.add_many(_TEXTS[150:], payloads[150:], ids=range(120, 130))
            index.delete_many([5, 64, 119, 125, 2**40])
        built.append(store.blobs)
    return built


def every_call(index: Index) -> Iterator[Callable[[], object]]:
    yield from (index.stats, index.check, index.__len__, partial(list, index))
    yield partial(index.backup, HeapStore({}))
    for id in 0, 1, 64, 121, 2**40 + 2:
        yield partial(index.get, id)
        yield partial(index.__contains__, id)
    for query, radius in zip(_QUERIES, itertools.cycle([1, 2, 0, 9, 2, 80])):
        yield partial(index.search, query, radius)
    for query in _QUERIES[2:5]:
        yield partial(index.nearest, query, 3)
        yield partial(index.near, query, 1, 2.0)
        yield partial(index.explain, query, 2, recall=0.2)
    yield partial(index.search_many, _TEXTS, 1, recall=1.0)
    yield partial(index.nearest_many, _QUERIES, 2)
    yield lambda: list(index.join(2))
    yield partial(index.clusters, 1)
    yield partial(index.clusters, 1, same=["zone"], linkage="directional")
    for query, metric in zip(_QUERIES[1:], ["osa", "indel", "hamming"] * 2, strict=False):
        yield partial(index.search, query, metric=metric, min_similarity=0.8)
        yield partial(index.nearest, query, ties=True, where={"zone": [0, 3]})
        yield partial(index.complete, query[:4], 1)
        yield partial(index.complete, query[:9], 2, metric="osa", where={"zone": 1})
        yield partial(index.find, query[2:], 1)
        yield partial(index.complete, query[3:7], 1, anywhere=True)
        yield partial(index.extract, f"a {query}, b", metric=metric, edits_from=(3, 9))
        yield partial(index.suggest, query)
    yield partial(index.id_of, 8)
    yield partial(index.upsert_many, ["one", "two"], [_payload(9), _payload(900)])
    yield partial(index.add, "new", _payload(901))
    yield partial(index.add_many, ["one", "two"], [_payload(902), _payload(903)], ids=[200, 64])
    yield partial(index.update, 7, "changed", _payload(7))
    yield partial(index.delete, 121)
    yield partial(index.delete_many, range(20, 30))
    yield index.compact
    yield from (index.check, partial(list, index), partial(index.search, _QUERIES[4], 2))


def _payload(number: int) -> dict[str, object]:
    return {"code": number, "zone": number % 5, "weight": number % 4, "more": [number, "é"]}


@contextmanager
def _limits(part_rows: int = 1000) -> Iterator[None]:
    with (
        small_limits(scanned_rows=16, part_rows=part_rows, stage_bytes=1 << 20),
        patch.object(grams, "FEWEST_SLOTS", 16),
        patch.object(prefixes, "FEWEST_ROWS", 16),
        every_layout(),
    ):
        yield


def _names(blobs: Blobs) -> dict[str, list[BlobName]]:
    """Group names by kind, in an order that does not depend on the segments' random names."""
    names = {"manifest": [MANIFEST]}
    for entry in decode_manifest(blobs[MANIFEST]).segments:
        for name in sorted(entry.blobs):
            names.setdefault(damage.kind_of(name), []).append(name)
    return names


def _damaged(number: int, sound: list[Blobs]) -> tuple[Case, Blobs]:
    rng = random.Random(number)
    case = Case(number, rng.choices(KINDS, _WEIGHTS)[0], rng.random() < 0.85)
    original = rng.choice([blobs for blobs in sound if case.kind in _names(blobs)])
    name, blobs = rng.choice(_names(original)[case.kind]), dict(original)
    while blobs == original:
        if case.resealed:
            change = partial(damage.mutation_for(rng, name), rng)
            blobs[name] = damage.resealed(name, blobs[name], change)
        elif rng.random() < 0.1:
            del blobs[name]
        else:
            blobs[name] = damage.any_bytes(rng, blobs[name])
    kernel.select(rng.choice(kernel.supported()))
    return case, blobs


def _try(case: Case, blobs: Blobs, exercise: Exercise) -> Report:
    report = Report(Counter([(case.kind, case.resealed)]))

    def answers(call: Callable[[], object]) -> bool:
        try:
            call()
        except EdlshError as error:
            report.calls[type(error).__name__] += 1
            return False
        except Exception:
            report.failures.append(f"{case}: {traceback.format_exc(limit=-3)}")
            return False
        report.calls["answer"] += 1
        return True

    opened: list[Index] = []
    if answers(lambda: opened.append(Index.open(HeapStore(blobs)))):
        with opened[0] as index:
            if not case.resealed and answers(index.check):
                report.failures.append(f"{case}: check() passed")
            for call in exercise(index):
                answers(call)
    del report.failures[1:]
    return report


def _work(
    numbers: range, deadline: float, patience: float, exercise: Exercise, parent: Connection
) -> None:
    sound = specimens()
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    with _limits():
        for number in numbers:
            if time.monotonic() > deadline:
                break
            case, blobs = _damaged(number, sound)
            parent.send(case)
            # Processor time, so that a busy machine does not look like a hang.
            signal.setitimer(signal.ITIMER_PROF, patience)
            parent.send(_try(case, blobs, exercise))


def run(
    numbers: range,
    seconds: float = float("inf"),
    *,
    patience: float = 20.0,
    exercise: Exercise = every_call,
) -> Report:
    """Try the numbered cases until time is up, or one crashes or outlasts `patience` seconds."""
    context = multiprocessing.get_context("fork")
    messages, childs_end = context.Pipe(duplex=False)
    arguments = numbers, time.monotonic() + seconds, patience, exercise, childs_end
    child = context.Process(target=_work, args=arguments, daemon=True)
    child.start()
    childs_end.close()
    total, case = Report(), None
    with messages:
        while True:
            try:
                case = messages.recv()
                report = messages.recv()
            except EOFError:
                break
            total.cases += report.cases
            total.calls += report.calls
            total.failures += report.failures
    child.join()
    if child.exitcode == -signal.SIGPROF:
        total.failures.append(f"{case}: hung")
    elif child.exitcode:
        total.failures.append(f"{case}: crashed with status {child.exitcode}")
    elif not total.cases:
        total.failures.append("no case ran")
    return total


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--cases", type=int, default=10**9, help="stop after this many")
    arguments = parser.parse_args(argv)
    report = run(range(arguments.first, arguments.first + arguments.cases), arguments.seconds)
    for failure in report.failures:
        print(failure)
    for kind in KINDS:
        print(f"{kind}: {report.cases[kind, True]:,} resealed, {report.cases[kind, False]:,} raw")
    print(", ".join(f"{outcome} {count:,}" for outcome, count in report.calls.most_common()))
    verdict = f"FAILED {len(report.failures):,} of" if report.failures else "PASSED"
    print(f"{verdict} {report.cases.total():,} cases")
    return 1 if report.failures else 0


if __name__ == "__main__":
    sys.exit(main())
