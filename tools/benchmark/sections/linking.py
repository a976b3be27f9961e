"""Linking misspelt names to a million places, build included, beside RapidFuzz."""

import time
from pathlib import Path

import numpy as np
from rapidfuzz import fuzz, process

from tools.benchmark.bench import Bench
from tools.benchmark.peers import percent, sorted_words
from tools.benchmark.sample import Sample
from tools.benchmark.subject import import_package

NAMES = 20_000
_SIMILARITY = 0.85
_BLOCK = 4096
_BLOCKS = {"cdist": 8, "Matcher": 16}
"""How many blocks of places each call is timed on. The places are shuffled, so any will do."""


class Linker:
    def __init__(self, source: Path | None = None) -> None:
        import_package(source)

    def load(self, names: list[str], places: Sample) -> None:
        import pandas as pd

        from edlsh_store import frames

        self._link = frames.link
        self._tables = pd.DataFrame({"name": names}), pd.DataFrame({"name": list(places)})

    def link(self) -> tuple[float, int]:
        start = time.perf_counter()
        linked = self._link(*self._tables, "name", min_similarity=_SIMILARITY)
        return time.perf_counter() - start, len(linked)


class Scorer:
    """Scores every name against the first places. After `cdist`, the best is yet to be picked."""

    def load(self, names: list[str], places: Sample) -> None:
        self._names, self._places = names, list(places)

    def seconds(self, call: str) -> float:
        start, cutoff = time.perf_counter(), percent(_SIMILARITY)
        names, places = (list(map(sorted_words, side)) for side in (self._names, self._places))
        preparing = time.perf_counter() - start

        timed = places[: _BLOCKS[call] * _BLOCK]
        start = time.perf_counter()
        if call == "Matcher":
            process.Matcher(timed, fuzz.ratio).best(names, score_cutoff=cutoff)
        else:
            for first in range(0, len(timed), _BLOCK):
                block = timed[first : first + _BLOCK]
                process.cdist(names, block, scorer=fuzz.ratio, score_cutoff=cutoff, dtype=np.uint8)
        return preparing + (time.perf_counter() - start) * len(places) / len(timed)


def measure(bench: Bench) -> None:
    names = bench.queries(1, NAMES)
    ours, theirs = bench.start(Linker), bench.start(Scorer)
    ours.call("load", names, bench.sample)
    (seconds, linked), peak = ours.call_watching_memory("link")
    ours.close()
    row = {"contender": "link", "names": len(names), "seconds": seconds, "linked": linked}
    bench.part.add_row("linking", {**row, "peak private MB": peak / 1e6})

    theirs.call("load", names, bench.sample)
    scaled = {f"RapidFuzz, {call}, scaled up": theirs.call("seconds", call) for call in _BLOCKS}
    theirs.close()
    for (name, estimate), blocks in zip(scaled.items(), _BLOCKS.values(), strict=True):
        row = {"contender": name, "names": len(names), "seconds": estimate}
        timed = min(blocks * _BLOCK, bench.sample.count)
        bench.part.add_row("linking", {**row, "places timed": timed})
        bench.part.add_target(f"link: speed over {name}", estimate / seconds, "at least", 10)
    bench.part.add_job(f"link {len(names):,} names, build included", {"auto": seconds, **scaled})
    bench.part.add_target("link: peak private MB, tables included", peak / 1e6, "at most", 1000)
