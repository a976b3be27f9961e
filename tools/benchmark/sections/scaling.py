"""Inputs that invite quadratic time or memory, each at one size and at ten times that."""

import gc
import random
import time
from collections.abc import Callable
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from tools import corpora
from tools.benchmark.bench import Bench
from tools.benchmark.machine import peak_bytes, reset_peak_bytes

Call = Callable[[], object]

_GROWTH, _MOST_GROWTH = 10, 15
_LEAST_BYTES = 8 << 20
"""Less than this is lost in what the allocator keeps."""


def _index(location: str = "memory://", **settings: Any) -> Any:
    from edlsh_store import Index

    return Index.create(location, **settings)


def _brief_handles(count: int, directory: Path) -> Call:
    """A large merge is due, and no handle lives long enough to finish it."""
    texts = corpora.random_strings(750 * count)
    for _ in range(2):
        with _index(str(directory), exist_ok=True, merges="background") as index:
            index.add_many(islice(texts, 375 * count))

    def call() -> None:
        for number in range(count):
            with _index(str(directory), exist_ok=True, merges="background") as index:
                index.add(f"string {number}")

    return call


def _equal_names(count: int, directory: Path) -> Call:
    import pandas as pd

    from edlsh_store.frames import link

    table = pd.DataFrame({"name": ["John Smith"] * count})
    return lambda: link(table, table, "name", limit=1)


def _numbered_names(count: int, directory: Path) -> Call:
    import pandas as pd

    from edlsh_store.frames import dedupe

    table = pd.DataFrame({"name": [f"Customer {number:06}" for number in range(count)]})
    return lambda: dedupe(table, "name")


def _folded_hits(count: int, directory: Path) -> Call:
    index = _index(casefold=True, substrings=True)
    index.add("Straße " + "The cat. " * count)
    return lambda: (index.find_many(["the"], 0), index.find_many(["cat"], 0, limit=10))


def _conserved_region(count: int, directory: Path) -> Call:
    draw, index = random.Random(0), _index(substrings=True)
    bases = "".join(draw.choices("ACGT", k=1350 + count))
    region = "".join(draw.choices("ACGT", k=150))
    index.add_many(bases[at : at + 700] + region + bases[at + 700 :][:650] for at in range(count))
    return lambda: [index.find(region, 4) for _ in range(20)]


def _same_and_where(count: int, directory: Path) -> Call:
    index, zones = _index(filter_fields=["zone", "shop"]), max(1, count // 100)
    payloads = ({"zone": row % zones, "shop": row // 7 % (2 * zones)} for row in range(count))
    index.add_many(corpora.random_strings(count), payloads)
    return lambda: list(index.join(1, same=["zone"], where={"shop": list(range(zones))}))


def _light_records(count: int, directory: Path) -> Call:
    index = _index(prefixes=True, weight_field="weight", filter_fields=["light"])
    payloads = ({"weight": row, "light": row < count // 20} for row in range(count))
    index.add_many(corpora.random_strings(count), payloads)
    return lambda: [index.complete(prefix, where={"light": True}) for prefix in ["", "a"] * 20]


def _many_recalls(count: int, directory: Path) -> Call:
    index = _index(f"sqlite://{directory}/index", method="lsh", max_radius=2)
    index.add_many(corpora.random_strings(40_000))
    return lambda: [index.search("a" * 35, 2, recall=r) for r in np.linspace(0.3, 0.99, count)]


_CASES = {
    "handles that each add a string, beside a large merge": (_brief_handles, 40),
    "link of equal names": (_equal_names, 40_000),
    "dedupe of numbered names": (_numbered_names, 50_000),
    "find_many of folded hits": (_folded_hits, 100_000),
    "find of a region in every gene": (_conserved_region, 1700),
    "join with same and where": (_same_and_where, 100_000),
    "complete among light records": (_light_records, 100_000),
    "values of recall on SQLite": (_many_recalls, 100),
}


class Runner:
    def run(self, case: str, count: int, directory: Path) -> tuple[float, int]:
        """Return the processor's seconds for a case's call, and how far it raised the memory."""
        call = _CASES[case][0](count, directory)
        gc.freeze()
        before, start = reset_peak_bytes(), time.process_time()
        call()
        return time.process_time() - start, peak_bytes() - before


def measure(bench: Bench) -> None:
    for case, (_, size) in _CASES.items():
        costs = []
        for count in bench.scaled(size), _GROWTH * bench.scaled(size):
            with closing(bench.start(Runner)) as remote:
                seconds, peak = remote.call("run", case, count, bench.directory())
            row = {"case": case, "size": count, "seconds": seconds, "MB": peak / 1e6}
            bench.part.add_row("scaling", row)
            costs.append((seconds, max(peak, _LEAST_BYTES)))
        for cost, small, large in zip(("time", "memory"), *costs, strict=True):
            figure = f"{case}: {cost} at ten times the size"
            bench.part.add_target(figure, large / small, "at most", _MOST_GROWTH)
