"""Single queries on words beside symscan, the fastest peer on short strings."""

from tools.benchmark.bench import Bench
from tools.benchmark.timing import race, speedup


def measure(bench: Bench) -> None:
    contenders = filter(None, [bench.index(), bench.peer("symscan")])
    entrants = {built.name: built.entrant("search", 2) for built in contenders}
    queries = [query for query in bench.queries(2, 12_000) if query.isascii()]
    timings = race(entrants, queries, seconds=bench.seconds(3))
    bench.record("calls", timings, call="search, r=2, ASCII queries")
    gain = speedup(timings, "auto", "symscan")
    bench.part.add_target("auto, r=2: speed over symscan", gain, "at least", 12)
