"""The slowest queries, which have thousands of matches, with a limit and without."""

from tools.benchmark.bench import Bench
from tools.benchmark.timing import race


def measure(bench: Bench) -> None:
    built = bench.index()
    entrants = {
        "limit=10": built.asking("search", radius=2, limit=10),
        "no limit": built.asking("search", radius=2),
    }
    timings = race(entrants, bench.queries(2, 36_000), seconds=bench.seconds(4), disjoint=True)
    bench.record("calls", timings, call="search, r=2")
    share = timings["limit=10"].percentile(99) / timings["no limit"].percentile(99)
    bench.part.add_target("limit=10: 99th percentile over the unlimited's", share, "at most", 0.1)
