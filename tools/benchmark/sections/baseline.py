"""This code beside an older release, each imported in its own process, on the same calls."""

import statistics
import sys
from collections.abc import Sequence
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

from tools import corpora
from tools.benchmark.bench import Bench, Built
from tools.benchmark.sample import composed
from tools.benchmark.sections.command import INSTALLED, time_commands
from tools.benchmark.sections.growth import queries_from_all_over
from tools.benchmark.sections.writes import BATCH
from tools.benchmark.subject import Subject
from tools.benchmark.timing import batched, duel, examine, paired_ratio, race, speedup

_SINGLE_CALLS, _ANY_FIGURE = 1.05, 1.1
"""The most that a figure may be, over the baseline's."""

_GAINS = {
    "auto: bytes a string": {
        "words": 0.8,
        "places": 0.8,
        "paths": 0.6,
        "reads": 0.7,
        "templated": 0.3,
    },
    "auto: build seconds": {"templated": 1 / 4},
    "search, r=2: µs": {"templated": 1 / 4, corpora.ALL_PATHS: 1 / 1.3},
    "search, r=3: µs": {"templated": 1 / 10, corpora.ALL_PATHS: 1 / 2},
}
"""Stricter bounds, by corpus, for release 1.1.0 as the baseline."""

_QUERIES, _QUERY_BATCH = 36_000, 1000

Pair = tuple[Built, Built]
"""An index of ours, and the baseline's with the same settings."""


def measure(bench: Bench) -> None:
    pair = _build(bench, "auto")
    for radius in (1, 2, 3):
        queries = bench.queries(radius, _QUERIES)
        _duel(bench, f"search, r={radius}", pair, ("search", radius), queries, _SINGLE_CALLS)
        if radius < 3:
            batches = batched(queries, bench.count(_QUERY_BATCH))
            _duel(bench, f"search_many, r={radius}", pair, ("search_many", radius), batches)
    _duel(bench, "nearest, two edits away", pair, ("nearest",), bench.queries(2, _QUERIES))
    strangers = list(composed(corpora.strangers(bench.strings, bench.count(2000))))
    _duel(bench, "nearest to a random string", pair, ("nearest",), strangers, rounds=10)

    if bench.corpus == "reads":
        pair = _build(bench, "auto", max_radius=8)
        _duel(bench, "search, r=8", pair, ("search", 8), bench.queries(8), _SINGLE_CALLS)


def measure_growth(bench: Bench) -> None:
    """All the paths, and a tenth of them."""
    pair = _pair(bench, "auto")
    queries = {r: queries_from_all_over(bench.sample, bench.count(_QUERIES), r) for r in (2, 3)}
    for radius, each in queries.items():
        _duel(bench, f"search, r={radius}", pair, ("search", radius), each)
    bench.release(pair[1])
    tenth = bench.sample.first(bench.sample.count // 10)
    indexes = {"all": pair[0], "a tenth": bench.index("auto", tenth)}
    # The first half of these are the duel's, which the large index has seen.
    samples, count = {"all": bench.sample, "a tenth": tenth}, bench.count(2 * _QUERIES)
    items = {
        name: queries_from_all_over(each, count)[count // 2 :] for name, each in samples.items()
    }
    entrants = {name: built.entrant("search", 2) for name, built in indexes.items()}
    timings = race(entrants, items, seconds=bench.seconds(2))
    bench.record("calls", timings, call="search, r=2")
    slowdown = speedup(timings, "a tenth", "all")
    bench.part.add_target("search, r=2: time over a tenth's", slowdown, "at most", 1.7)


def measure_lsh(bench: Bench) -> None:
    pair = _build(bench, "lsh", **({"max_radius": 2} if bench.corpus == "paths" else {}))
    queries = bench.queries(2, _QUERIES)
    _duel(bench, "lsh: search, r=2", pair, ("search", 2), queries, _SINGLE_CALLS)
    bench.release(pair[1])


def measure_join(bench: Bench) -> None:
    pair = _pair(bench, "auto")
    for workers in (1, 2):
        entrants = {built.name: built.entrant("count_pairs", workers) for built in pair}
        timings, _ = examine(entrants, [2, 2], rounds=2)
        best = [timing.percentile(0) for timing in timings.values()]
        _record(bench, f"join, r=2, workers={workers}: seconds", *best)


def measure_storage(bench: Bench) -> None:
    """Opening, small writes, and the other backends."""
    pair, sources = _pair(bench, "auto"), (None, bench.options.baseline)
    openers = [bench.start(partial(Subject, source=source)) for source in sources]
    turns = [
        [
            statistics.median(opener.call("time_opening", built.directory, 21))
            for opener, built in zip(openers, pair, strict=True)
        ]
        for _ in range(9)
    ]
    _record(bench, "open: ms", *(1e3 * statistics.median(s) for s in zip(*turns, strict=True)))

    # These are written to, so they are apart from the indexes that other sections query.
    pair = _pair(bench, "auto", sample=bench.sample.first(bench.sample.count // 10))
    texts = bench.strings[bench.sample.count // 10 :]
    adds, batches = texts[: bench.count(3600)], batched(texts[-bench.count(180_000) :], BATCH)
    _duel(bench, "add", pair, ("add",), adds, _SINGLE_CALLS, seconds=4)
    _duel(bench, f"add_many of {BATCH}", pair, ("add_many",), batches, seconds=4)
    for built in pair:
        bench.release(built)

    queries = bench.queries(2, _QUERIES)
    for backend in ("memory", "SQLite"):
        pair = _build(bench, "auto", max_radius=2, backend=backend)
        _duel(bench, f"{backend}: search, r=2", pair, ("search", 2), queries, _SINGLE_CALLS)
        bench.release(pair[1])


def measure_command(bench: Bench) -> None:
    older = _launcher(bench.options.baseline, bench.directory())
    ours, theirs = time_commands(bench, [INSTALLED, older], adds=2)
    _record(bench, "edlsh add: seconds", ours.add, theirs.add)
    _record(bench, "edlsh search: ms", 1e3 * ours.search, 1e3 * theirs.search)


def _launcher(source: Path, directory: Path) -> Path:
    """Write the script that installing the baseline would."""
    entries = [
        entry
        for distribution in metadata.distributions(path=[str(source)])
        for entry in distribution.entry_points.select(group="console_scripts", name="edlsh")
    ]
    if not entries:
        raise ValueError(f"{source} holds no package metadata that declares the command")
    script = directory / "edlsh"
    script.write_text(
        f"#!{sys.executable}\nimport sys\nsys.path.insert(0, {str(source)!r})\n"
        f"import {entries[0].module}\nsys.exit({entries[0].module}.{entries[0].attr}())\n"
    )
    script.chmod(0o755)
    return script


def _pair(bench: Bench, method: str, **options: Any) -> Pair:
    ours = bench.index(method, **options)
    return ours, bench.index(method, **options, source=bench.options.baseline)


def _build(bench: Bench, method: str, **options: Any) -> Pair:
    """Return a pair, after comparing what it cost."""
    pair = _pair(bench, method, **options)
    name = pair[0].name
    _record(bench, f"{name}: build seconds", *bench.fastest_builds(*pair, times=2))
    ours, theirs = (built.build.bytes / built.build.strings for built in pair)
    # Files grow by whole pages, and a process's memory is a rough measure of an index's.
    bound = 1.001 if pair[0].build.on_disk else _ANY_FIGURE
    _record(bench, f"{name}: bytes a string", ours, theirs, bound)
    return pair


def _duel(
    bench: Bench,
    figure: str,
    pair: Pair,
    call: tuple[Any, ...],
    items: Sequence[Any],
    bound: float = _ANY_FIGURE,
    *,
    seconds: float = 1,
    rounds: int = 18,
) -> None:
    entrants = [built.entrant(*call) for built in pair]
    with pair[0].remote.on_one_core(), pair[1].remote.on_one_core():
        ours, theirs = duel(*entrants, items, seconds=bench.seconds(seconds), rounds=rounds)
    ratio = paired_ratio(ours, theirs)
    _record(bench, f"{figure}: µs", 1e6 * ours.mean, 1e6 * theirs.mean, bound, ratio)


def _record(
    bench: Bench,
    figure: str,
    ours: float,
    theirs: float,
    bound: float = _ANY_FIGURE,
    ratio: float | None = None,
) -> None:
    bound = _GAINS.get(figure, {}).get(bench.corpus, bound)
    bench.part.add_row("baseline", {"figure": figure, "ours": ours, "the baseline": theirs})
    bench.part.add_target(
        f"{figure}, over the baseline's", ratio or ours / theirs, "at most", bound
    )
