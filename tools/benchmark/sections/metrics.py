"""The same queries at radius 2 under each metric, each on an index that stores it."""

from tools.benchmark.bench import Bench
from tools.benchmark.timing import race, speedup

_TIME_OVER_LEVENSHTEIN = {"osa": 1.6, "indel": 1, "hamming": 1}


def prepare(bench: Bench) -> None:
    for metric in _TIME_OVER_LEVENSHTEIN:
        bench.truth(2, metric)


def measure(bench: Bench) -> None:
    others = {metric: bench.index(metric=metric) for metric in _TIME_OVER_LEVENSHTEIN}
    indexes = {"levenshtein": bench.index(), **others}
    entrants = {metric: built.entrant("search", 2) for metric, built in indexes.items()}
    timings = race(entrants, bench.queries(2, 24_000), seconds=bench.seconds(1.5))
    bench.record("calls", timings, call="search, r=2")

    add_target = bench.part.add_target
    for metric, bound in _TIME_OVER_LEVENSHTEIN.items():
        slowdown = speedup(timings, "levenshtein", metric)
        add_target(f"{metric}, r=2: time over Levenshtein's", slowdown, "at most", bound)
        errors = bench.check(others[metric], 2, metric=metric).errors
        add_target(f"{metric}, r=2: matches that differ from RapidFuzz's", errors, "at most", 0)
        bench.release(others[metric])
