"""One LSH index, queried through each instruction set that the CPU has."""

import math

from tools.benchmark.bench import Bench
from tools.benchmark.sections.search import hashed_index
from tools.benchmark.subject import Subject
from tools.benchmark.timing import Entrant, race, speedup

_KERNELS = ("portable", "avx2", "avx512")


def prepare(bench: Bench) -> None:
    bench.truth(2)


def measure(bench: Bench) -> None:
    built, readers = hashed_index(bench), {}
    for kernel in _KERNELS:
        try:
            readers[kernel] = bench.start(Subject, environment={"EDLSH_KERNEL": kernel})
        except ImportError:
            reason = "this CPU or build lacks it"
            bench.part.add_row("left out", {"contender": f"{kernel} kernel", "reason": reason})
            continue
        readers[kernel].call("attach", built.directory)
        if (running := readers[kernel].call("kernel")) != kernel:
            raise RuntimeError(f"asked for the {kernel} kernel, but {running} is running")

    queries, _ = bench.truth(2)
    answers = [reader.call("answers", queries, 2, math.inf) for reader in readers.values()]
    differing = sum(any(one != each[0] for one in each) for each in zip(*answers, strict=True))
    bench.part.add_target("queries on which the kernels differ", differing, "at most", 0)

    entrants = {kernel: Entrant(reader, "search", (2,)) for kernel, reader in readers.items()}
    if tantivy := bench.peer("tantivy"):
        entrants["tantivy"] = tantivy.entrant("search", 2)
    queries = bench.queries(2, 6000 * len(entrants))
    timings = race(entrants, queries, seconds=bench.seconds(1), disjoint=True)
    for kernel, reader in readers.items():
        gain = speedup(timings, kernel, "tantivy")
        row = {"kernel": kernel, **timings[kernel].columns(), "speed over tantivy": gain}
        bench.part.add_row("kernels", row)
        reader.close()
