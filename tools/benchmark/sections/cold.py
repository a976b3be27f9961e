"""Queries on files that are not in the page cache, beside tantivy and the baseline."""

import math
import shutil
import statistics
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import cycle
from pathlib import Path

from tools.benchmark.bench import Bench, Built
from tools.benchmark.comparing import compare_runs, pair_of
from tools.benchmark.machine import cached_bytes, directory_bytes, evict
from tools.benchmark.peers import ONE_THREAD, Tantivy
from tools.benchmark.results import Row
from tools.benchmark.subject import Subject
from tools.benchmark.timing import Entrant, batched

_TRIALS, _QUERIES = 5, 200
_SHARE, _RATE = "% read by opening and one query", f"queries a second, the first {_QUERIES}"


def measure(bench: Bench) -> None:
    rows = {"auto": _measure(bench, bench.index(), Subject)}
    if tantivy := bench.peer("tantivy"):
        rows["tantivy"] = _measure(bench, tantivy, Tantivy)
    for row in rows.values():
        bench.part.add_row("cold", row)
    seconds = {name: 1 / row[_RATE] for name, row in rows.items()}
    bench.part.add_job(f"search, r=2, the first {_QUERIES} on a cold file", seconds)
    bench.part.add_target(f"cold: {_SHARE}", rows["auto"][_SHARE], "at most", 2)


def measure_beside_baseline(bench: Bench) -> None:
    copies = [_evictable(bench, built) for built in pair_of(bench)]
    turns = batched(bench.queries(2), _QUERIES)

    def microseconds(source: Path | None, copy: Path) -> Iterator[float]:
        for turn in cycle(turns):
            yield 1e6 / _trial(bench, partial(Subject, source=source), copy, turn)[_RATE]

    sides = list(map(microseconds, (None, bench.options.baseline), copies))
    compare_runs(bench, f"search, r=2, the first {_QUERIES} on a cold file: µs", sides, next)
    for copy in copies:
        shutil.rmtree(copy)


def _evictable(bench: Bench, built: Built) -> Path:
    """Return a copy. The builder has the original mapped, and mapped pages cannot be evicted."""
    return Path(shutil.copytree(built.directory, bench.directory() / "copy"))


def _measure(bench: Bench, built: Built, reader: Callable[[], object]) -> Row:
    copy = _evictable(bench, built)
    queries = bench.queries(2)[: _TRIALS * _QUERIES]
    trials = [
        _trial(bench, reader, copy, turn)
        for turn in batched(queries, math.ceil(len(queries) / _TRIALS))
    ]
    shutil.rmtree(copy)
    medians = {key: statistics.median(trial[key] for trial in trials) for key in trials[0]}
    return {"contender": built.name, **medians}


def _trial(bench: Bench, reader: Callable[[], object], directory: Path, queries: list[str]) -> Row:
    size = directory_bytes(directory)
    with closing(bench.start(reader, environment=ONE_THREAD)) as remote:
        evict(directory)
        if cached_bytes(directory) > size / 2:
            raise RuntimeError(f"{directory} stays in memory: give --scratch a real disk")
        [opening] = Entrant(remote, "attach").time([directory], math.inf)
        search = Entrant(remote, "search", (2,))
        [first] = search.time(queries[:1], math.inf)
        read = cached_bytes(directory)
        rest = search.time(queries[1:], math.inf)
    return {
        "MB in all": size / 1e6,
        _SHARE: 100 * read / size,
        "ms for those": 1e3 * (opening + first),
        _RATE: len(queries) / (opening + first + sum(rest)),
    }
