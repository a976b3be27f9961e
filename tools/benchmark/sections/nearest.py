"""The nearest neighbour of strings unlike any stored one, where no indexed rung helps."""

from tools import corpora
from tools.benchmark.bench import Bench
from tools.benchmark.sample import composed
from tools.benchmark.timing import race, speedup

_CHECKED = 3


def measure(bench: Bench) -> None:
    contenders = list(filter(None, [bench.index(), bench.peer("RapidFuzz")]))
    strangers = list(composed(corpora.strangers(bench.strings, _CHECKED + bench.count(1000))))
    checked, timed = strangers[:_CHECKED], strangers[_CHECKED:]

    entrants = {built.name: built.entrant("nearest") for built in contenders}
    timings = race(entrants, timed, seconds=bench.seconds(2), rounds=5)
    for name, timing in timings.items():
        bench.part.add_row("nearest", {"contender": name, **timing.columns()})
    gain = speedup(timings, "auto", "RapidFuzz")
    bench.part.add_target("nearest: speed over RapidFuzz's extractOne", gain, "at least", 3)

    wrong = sum(
        len({built.remote.call("nearest", query) for built in contenders}) > 1 for query in checked
    )
    bench.part.add_target(f"nearest: wrong distances in {_CHECKED} queries", wrong, "at most", 0)
