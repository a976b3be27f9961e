"""Two workers against one, for building, for batches and for joining."""

from tools.benchmark.bench import Bench
from tools.benchmark.timing import alternate, batched, examine, race

_TWO_OVER_ONE = {"add_many": 1.5, "search_many": 1.7, "nearest_many": 1.7, "join": 1.7}
_BATCH = 20_000
_BATCHES = 16  # Each side's five rounds, and its warm-up.


def measure(bench: Bench) -> None:
    alone, together = bench.index(), bench.index(workers=2)
    builds = alternate((alone, together), bench.time_rebuilding, seconds=bench.seconds(20))
    _record(bench, "add_many", *(timing.mean for timing in builds))
    bench.release(together)

    batches = batched(bench.queries(2, _BATCHES * _BATCH), bench.count(_BATCH))
    for method, arguments in (("search_many", (2,)), ("nearest_many", ())):
        entrants = {"one": alone.entrant(method, *arguments, 1)}
        entrants["two"] = alone.entrant(method, *arguments, 2)
        timings = race(entrants, batches, seconds=bench.seconds(1), rounds=5, disjoint=True)
        _record(bench, method, timings["one"].mean, timings["two"].mean)

    if bench.corpus == "words":
        joins = {f"{count}": alone.entrant("count_pairs", count) for count in (1, 2)}
        timings, _ = examine(joins, [2, 2], rounds=2)
        _record(bench, "join", *(timing.percentile(0) for timing in timings.values()))


def _record(bench: Bench, call: str, one: float, two: float) -> None:
    row = {"call": call, "seconds, one worker": one, "seconds, two workers": two}
    bench.part.add_row("workers", {**row, "speed-up": one / two})
    figure = f"{call}: speed of two workers over one"
    bench.part.add_target(figure, one / two, "at least", _TWO_OVER_ONE[call])
