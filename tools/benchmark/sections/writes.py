"""An index that grows by small durable commits, beside one that was built at once."""

import math
from functools import partial
from pathlib import Path
from typing import NamedTuple

import lmdb

from tools.benchmark.bench import Bench
from tools.benchmark.contender import Timed
from tools.benchmark.machine import directory_bytes
from tools.benchmark.processes import Remote
from tools.benchmark.subject import Subject
from tools.benchmark.timing import Entrant, Timing, batched, race, speedup

BATCH = 100

_SINGLE_ADDS = 3000


class BareLmdb(Timed):
    """The least that a durable write can cost: one key, committed."""

    def __init__(self, directory: Path) -> None:
        self._environment = lmdb.open(str(directory), map_size=1 << 30, lib_version=0)
        self._count = 0

    def add(self, text: str) -> None:
        with self._environment.begin(write=True) as transaction:
            transaction.put(self._count.to_bytes(8), text.encode())
        self._count += 1


class Grown(NamedTuple):
    remote: Remote
    directory: Path
    commits: Timing


def grow(bench: Bench, *settings: tuple[str, object]) -> Grown:
    """Add the corpus in small batches."""
    directory = bench.directory()
    remote = bench.start(partial(Subject, **dict(settings)))
    remote.call("create", directory)
    commits = Entrant(remote, "add_many").time(batched(bench.strings, BATCH), math.inf)
    return Grown(remote, directory, Timing([commits]))


def measure(bench: Bench) -> None:
    grown, directory, commits = bench.shared(grow, ("max_radius", 2))
    _record_commits(bench, f"add_many of {BATCH}", commits)
    _compare_with_one_build(bench, grown, directory, sum(commits.rounds[0]))
    _compare_single_adds(bench, grown)


def _compare_with_one_build(bench: Bench, grown: Remote, directory: Path, seconds: float) -> None:
    whole, size = bench.index(max_radius=2), directory_bytes(directory)
    entrants = {"at once": whole.entrant("search", 2), "in batches": Entrant(grown, "search", (2,))}
    timings = race(entrants, bench.queries(2), seconds=bench.seconds(1.5))
    for name, remote, build_seconds, file_bytes in (
        ("at once", whole.remote, whole.build.seconds, whole.build.bytes),
        ("in batches", grown, seconds, size),
    ):
        row = {
            "built": name,
            "build seconds": build_seconds,
            "bytes a string": file_bytes / len(bench.strings),
            "segments": remote.call("segments"),
        }
        bench.part.add_row("incremental", {**row, **timings[name].columns()})
    label, add_target = f"built in batches of {BATCH}", bench.part.add_target
    slowdown = speedup(timings, "at once", "in batches")
    add_target(f"{label}: query time over one build's", slowdown, "at most", 3)
    add_target(f"{label}: file size over one build's", size / whole.build.bytes, "at most", 2.5)


def _compare_single_adds(bench: Bench, grown: Remote) -> None:
    bare = bench.start(partial(BareLmdb, bench.directory()))
    entrants = {"add": Entrant(grown, "add"), "bare LMDB commit": Entrant(bare, "add")}
    timings = race(entrants, bench.queries(3, _SINGLE_ADDS), seconds=bench.seconds(6))
    bare.close()
    for name, timing in timings.items():
        _record_commits(bench, name, timing)
    slowdown = timings["add"].percentile(50) / timings["bare LMDB commit"].percentile(50)
    bench.part.add_target("add: median time over a bare LMDB commit's", slowdown, "at most", 3)


def _record_commits(bench: Bench, write: str, timing: Timing) -> None:
    row = {
        "write": write,
        "median ms": 1e3 * timing.percentile(50),
        "99th percentile ms": 1e3 * timing.percentile(99),
        "longest ms": 1e3 * timing.percentile(100),
        "calls timed": timing.calls,
    }
    bench.part.add_row("commits", row)
