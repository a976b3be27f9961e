"""Builds, searches, joins, writes and the command, beside an older release."""

import math
import statistics
import sys
from functools import partial
from importlib import metadata
from pathlib import Path

from tools.benchmark.bench import Bench, Built
from tools.benchmark.comparing import compare_builds, compare_calls, compare_runs, pair_of
from tools.benchmark.processes import Remote
from tools.benchmark.sections.command import INSTALLED, Command
from tools.benchmark.sections.growth import queries_from_all_over
from tools.benchmark.sections.nearest import strangers
from tools.benchmark.sections.writes import BATCH
from tools.benchmark.subject import Subject
from tools.benchmark.timing import batched, race, speedup

_QUERIES, _QUERY_BATCH = 36_000, 1000

JOINS = {"words": ((2, 1), (2, 2)), "places": ((1, 1),), "paths": ((2, 1),)}
"""Each join's radius and workers. One of places at radius 2 takes minutes."""


def measure(bench: Bench) -> None:
    pair = compare_builds(bench)
    for radius in (1, 2, 3):
        queries = bench.queries(radius, _QUERIES)
        compare_calls(bench, f"search, r={radius}", pair, ("search", radius), queries)
        if radius < 3:
            batches = batched(queries, bench.count(_QUERY_BATCH))
            compare_calls(bench, f"search_many, r={radius}", pair, ("search_many", radius), batches)
    compare_calls(bench, "nearest, two edits away", pair, ("nearest",), bench.queries(2, _QUERIES))
    far = strangers(bench, bench.count(2000))
    compare_calls(bench, "nearest to a random string", pair, ("nearest",), far, rounds=10)

    if bench.corpus == "reads":
        pair = compare_builds(bench, max_radius=8)
        compare_calls(bench, "search, r=8", pair, ("search", 8), bench.queries(8))


def measure_growth(bench: Bench) -> None:
    """All the paths, and a tenth of them."""
    pair = pair_of(bench)
    queries = {r: queries_from_all_over(bench.sample, bench.count(_QUERIES), r) for r in (2, 3)}
    for radius, each in queries.items():
        compare_calls(bench, f"search, r={radius}", pair, ("search", radius), each)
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
    pair = compare_builds(bench, "lsh", max_radius=2)
    queries = bench.queries(2, _QUERIES)
    compare_calls(bench, "lsh: search, r=2", pair, ("search", 2), queries)
    bench.release(pair[1])


def measure_join(bench: Bench) -> None:
    for radius, workers in JOINS[bench.corpus]:
        figure = f"join, r={radius}, workers={workers}: seconds"
        compare_runs(bench, figure, pair_of(bench), partial(_time_join, radius, workers))


def _time_join(radius: int, workers: int, built: Built) -> float:
    return built.entrant("count_pairs", workers).time([radius], math.inf)[0]


def measure_storage(bench: Bench) -> None:
    """Opening, small writes, and the other backends."""
    pair, sources = pair_of(bench), (None, bench.options.baseline)
    openers = [bench.start(partial(Subject, source=source)) for source in sources]
    with openers[0].on_one_core(), openers[1].on_one_core():
        compare_runs(bench, "open: ms", list(zip(openers, pair, strict=True)), _time_opening)

    # These are written to, so they are apart from the indexes that other sections query.
    pair = pair_of(bench, sample=bench.sample.first(bench.sample.count // 10))
    texts = bench.strings[bench.sample.count // 10 :]
    adds, batches = texts[: bench.count(18_000)], batched(texts[-bench.count(180_000) :], BATCH)
    compare_calls(bench, "add", pair, ("add",), adds, seconds=16, rounds=72)
    compare_calls(bench, f"add_many of {BATCH}", pair, ("add_many",), batches, seconds=4)
    for built in pair:
        bench.release(built)

    queries = bench.queries(2, _QUERIES)
    for backend in ("memory", "SQLite"):
        pair = compare_builds(bench, max_radius=2, backend=backend)
        compare_calls(bench, f"{backend}: search, r=2", pair, ("search", 2), queries)
        bench.release(pair[1])


def _time_opening(side: tuple[Remote, Built]) -> float:
    opener, built = side
    return 1e3 * float(statistics.median(opener.call("time_opening", built.directory, 21)))


def measure_command(bench: Bench) -> None:
    older = _launcher(bench.options.baseline, bench.directory())
    sides = Command(bench, INSTALLED), Command(bench, older)
    compare_runs(bench, "edlsh add: seconds", sides, Command.seconds_to_add)
    compare_runs(bench, "edlsh search: ms", sides, Command.ms_to_search)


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
