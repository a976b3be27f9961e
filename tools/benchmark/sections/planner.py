"""What `auto` chooses for strings that share most of their text, beside tantivy."""

from tools.benchmark.bench import Bench
from tools.benchmark.timing import race, speedup


def measure(bench: Bench) -> None:
    built, tantivy = bench.index(), bench.peer("tantivy")
    entrants = {each.name: each.entrant("search", 2) for each in filter(None, [built, tantivy])}
    timings = race(entrants, bench.queries(2, 12_000), seconds=bench.seconds(3))
    bench.record("calls", timings, call="search, r=2")

    add_target = bench.part.add_target
    slowdown = tantivy and built.build.seconds / tantivy.build.seconds
    add_target("auto: build time over tantivy's", slowdown, "at most", 1)
    add_target("auto: bytes a string", built.build.bytes / built.build.strings, "at most", 180)
    add_target("auto, r=2: speed over tantivy", speedup(timings, "auto", "tantivy"), "at least", 90)
