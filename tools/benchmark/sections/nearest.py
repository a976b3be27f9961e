"""The nearest neighbour of a random string, and of a misspelt one."""

from tools import corpora
from tools.benchmark.bench import Bench
from tools.benchmark.sample import composed
from tools.benchmark.timing import means, race, speedup
from tools.benchmark.truth import true_nearest

_CHECKED = 3
_TIME_OVER_SEARCH = {"words": 1, "paths": 1.5}


def measure_typos(bench: Bench) -> None:
    """Two edits from a stored string, `nearest` should cost little more than `search`."""
    built = bench.index()
    entrants = {"nearest": built.asking("nearest"), "search": built.asking("search", radius=2)}
    timings = race(entrants, bench.queries(2, 48_000), seconds=bench.seconds(1.5), disjoint=True)
    bench.record("calls", timings, call="two edits away")
    slowdown, bound = speedup(timings, "search", "nearest"), _TIME_OVER_SEARCH[bench.corpus]
    bench.part.add_target("nearest, k=1: time over search's at r=2", slowdown, "at most", bound)


def prepare(bench: Bench) -> list[int | None]:
    return true_nearest(bench.strings, strangers(bench, _CHECKED))


def strangers(bench: Bench, count: int) -> list[str]:
    return list(composed(corpora.strangers(bench.strings, count)))


def measure(bench: Bench) -> None:
    """No indexed rung helps with a string that is unlike any stored one."""
    contenders = filter(None, [bench.index(), bench.peer("RapidFuzz")])
    queries = strangers(bench, _CHECKED + bench.count(1000))
    entrants = {built.name: built.entrant("nearest") for built in contenders}
    timings = race(entrants, queries[_CHECKED:], seconds=bench.seconds(2), rounds=5)
    bench.record("nearest", timings)
    bench.part.add_job("nearest to a random string", means(timings))
    gain = speedup(timings, "auto", "RapidFuzz")
    bench.part.add_target("nearest: speed over RapidFuzz", gain, "at least", 3)

    ours = entrants["auto"].answers(queries[:_CHECKED])
    wrong = sum(this != that for this, that in zip(ours, prepare(bench), strict=True))
    bench.part.add_target(f"nearest: wrong distances in {_CHECKED} queries", wrong, "at most", 0)
