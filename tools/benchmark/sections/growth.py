"""Query time against size, each index added by one call from a generator, beside tantivy."""

import shutil
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tools import corpora
from tools.benchmark.bench import Bench
from tools.benchmark.contender import Build
from tools.benchmark.processes import Remote
from tools.benchmark.results import Row
from tools.benchmark.sample import Sample, composed
from tools.benchmark.subject import Subject
from tools.benchmark.timing import Entrant, Timing, race

_DIVISORS = (100, 10, 1)
_SOURCES = 100_000


class Streamed(NamedTuple):
    remote: Remote
    directory: Path
    build: Build
    peak_bytes: int

    def columns(self) -> Row:
        return {
            "strings": self.build.strings,
            "build seconds": self.build.seconds,
            "peak private MB": self.peak_bytes / 1e6,
            "bytes a string": self.build.bytes / self.build.strings,
        }


def stream(bench: Bench, sample: Sample, remote: Remote) -> Streamed:
    directory = bench.directory()
    build, peak = remote.call_watching_memory("build_from_stream", sample, directory)
    return Streamed(remote, directory, build, peak)


def queries_from_all_over(sample: Sample, count: int, radius: int = 2) -> list[str]:
    """Queries made from the first strings alone would keep to a warm corner of a large index."""
    return list(composed(corpora.queries(sample.spread(max(count, _SOURCES)), radius, count)))


def measure(bench: Bench) -> None:
    indexes, timings = _measure_method(bench, "auto")
    add_target = bench.part.add_target
    slowdown = indexes[1].build.seconds / indexes[10].build.seconds
    add_target("one add_many: time over a tenth's", slowdown, "at most", 12)
    add_target("one add_many: peak private MB", indexes[1].peak_bytes / 1e6, "at most", 2000)

    indexes = {
        divisor: bench.attempt("tantivy", partial(stream, bench, sample))
        for divisor, sample in _samples(bench).items()
    }
    if all(indexes.values()):
        seconds = {"auto": timings[1].mean, "tantivy": _race(bench, "tantivy", indexes)[1].mean}
        bench.part.add_job("search, r=2", seconds)


def measure_lsh(bench: Bench) -> None:
    _measure_method(bench, "lsh")


def _samples(bench: Bench) -> dict[int, Sample]:
    return {divisor: bench.sample.first(bench.sample.count // divisor) for divisor in _DIVISORS}


def _queries(bench: Bench) -> dict[int, list[str]]:
    count = bench.count(60_000)
    return {key: queries_from_all_over(each, count) for key, each in _samples(bench).items()}


def _measure_method(bench: Bench, method: str) -> tuple[dict[int, Streamed], dict[int, Timing]]:
    factory = partial(Subject, method=method, max_radius=2)
    indexes = {d: stream(bench, each, bench.start(factory)) for d, each in _samples(bench).items()}
    timings = _race(bench, method, indexes)
    slowdown = timings[1].mean / timings[10].mean
    bench.part.add_target(f"{method}: query time over a tenth's", slowdown, "at most", 2)
    return indexes, timings


def _race(bench: Bench, name: str, indexes: Mapping[int, Streamed]) -> dict[int, Timing]:
    """Time one contender's sizes against each other, record them, and delete them."""
    entrants = {key: Entrant(each.remote, "search", (2,)) for key, each in indexes.items()}
    timings = race(entrants, bench.shared(_queries), seconds=bench.seconds(2))
    for key, each in indexes.items():
        segments = None if name == "tantivy" else each.remote.call("segments")
        row = {"contender": name, **each.columns(), "segments": segments}
        bench.part.add_row("growth", {**row, **timings[key].columns()})
        each.remote.close()
        shutil.rmtree(each.directory)
    return timings
