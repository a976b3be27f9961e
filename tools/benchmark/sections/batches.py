"""Batches of queries on one thread, beside symscan, which is made for them."""

from tools.benchmark.bench import Bench
from tools.benchmark.timing import batched, race, speedup

_BATCH, _ROUNDS = 5000, 5
_OVER_SYMSCAN = {1: 1, 2: 8}


def measure(bench: Bench) -> None:
    size = bench.count(_BATCH)
    for radius, bound in _OVER_SYMSCAN.items():
        # symscan is fastest when it is built for the very radius that it is asked.
        symscan = bench.peer("symscan") if radius == 2 else bench.peer("symscan", max_radius=radius)
        entrants = {"auto": bench.index().entrant("search_many", radius)}
        if symscan:
            entrants["symscan"] = symscan.entrant("search_many", radius)
        queries = [query for query in bench.queries(radius, 10 * _BATCH) if query.isascii()]
        whole_batches = batched(queries, size)[: len(queries) // size]
        timings = race(entrants, whole_batches, seconds=bench.seconds(2), rounds=_ROUNDS)
        for name, timing in timings.items():
            row = {"radius": radius, "contender": name, "µs a query": 1e6 * timing.mean / size}
            bench.part.add_row("batches", {**row, "queries a batch": size})
        each = {name: timing.mean / size for name, timing in timings.items()}
        bench.part.add_job(f"a query of a batch, r={radius}", each)
        gain = speedup(timings, "auto", "symscan")
        bench.part.add_target(f"batches, r={radius}: speed over symscan", gain, "at least", bound)
