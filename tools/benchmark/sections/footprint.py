"""What an LSH index for radius 2 costs to build, to keep, to open and to query."""

import statistics

from tools.benchmark.bench import Bench
from tools.benchmark.subject import Subject


def measure(bench: Bench) -> None:
    tantivy, built = bench.peer("tantivy"), bench.index("lsh", max_radius=2)
    # Processes that have never seen the index, as a server's would be.
    querier, opener = bench.start(Subject), bench.start(Subject)
    memory = querier.call("memory_of_querying", built.directory, bench.queries(2), 2)
    openings = opener.call("time_opening", built.directory, 21)
    querier.close()
    opener.close()

    row = {
        "contender": built.name,
        "first open ms": 1e3 * openings[0],
        "median open ms": 1e3 * statistics.median(openings),
        "private MB of a querying process": memory / 1e6,
    }
    bench.part.add_row("footprint", row)
    slowdown = built.build.seconds / tantivy.build.seconds if tantivy else None
    size = built.build.bytes / built.build.strings
    add_target = bench.part.add_target
    add_target(f"{built.name}: build time over tantivy's", slowdown, "at most", 1.5)
    add_target(f"{built.name}: bytes a string", size, "at most", 600)
    add_target("median ms to open", row["median open ms"], "under", 10)
    add_target("private MB of a querying process, beyond its imports", memory / 1e6, "under", 30)
