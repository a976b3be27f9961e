"""Warm queries on each storage backend."""

from tools.benchmark.bench import Bench
from tools.benchmark.timing import race, speedup


def measure(bench: Bench) -> None:
    others = {name: bench.index(max_radius=2, backend=name) for name in ("memory", "SQLite")}
    indexes = {"LMDB": bench.index(max_radius=2), **others}
    entrants = {name: built.entrant("search", 2) for name, built in indexes.items()}
    timings = race(entrants, bench.queries(2), seconds=bench.seconds(1.5))
    for name, timing in timings.items():
        bench.part.add_row("backends", {"backend": name, **timing.columns()})
    for name in others:
        slowdown = speedup(timings, "LMDB", name)
        bench.part.add_target(f"{name}: query time over LMDB's", slowdown, "at most", 2)
