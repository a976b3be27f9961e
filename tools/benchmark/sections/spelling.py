"""The first suggestion for real misspellings, within two edits, beside symspellpy's."""

from statistics import fmean

from tools import corpora
from tools.benchmark.bench import Bench
from tools.benchmark.results import Quality
from tools.benchmark.timing import means, race, speedup

_PEER = "symspellpy-top"


def measure(bench: Bench) -> None:
    typed, meant = zip(*corpora.misspellings(bench.strings), strict=True)
    built = bench.index(metric="osa", weight_field="count", max_radius=2)
    entrants = {"auto": built.entrant("correct")}
    if peer := bench.peer(_PEER):
        entrants[_PEER] = peer.entrant("correct")
    timings = race(entrants, typed, seconds=bench.seconds(3))
    bench.record("calls", timings, call="the first suggestion")

    right = {}
    for name, entrant in entrants.items():
        attribute = "text" if name == "auto" else "term"
        firsts = [found and getattr(found[0], attribute) for found in entrant.answers(typed)]
        right[name] = fmean(first == word for first, word in zip(firsts, meant, strict=True))
        row = {"measure": "first suggestion right", "contender": name, "queries": len(typed)}
        bench.part.add_row("quality", {**row, "share": right[name]})

    quality = peer and Quality("first suggestion right", right["auto"], right[_PEER])
    bench.part.add_job("correct a misspelling", means(timings), quality)
    lead = peer and round(len(typed) * (right["auto"] - right[_PEER]))
    bench.part.add_target("nearest: right answers beyond symspellpy's", lead, "at least", 0)
    gain = speedup(timings, "auto", _PEER)
    bench.part.add_target("nearest: speed over symspellpy's Verbosity.TOP", gain, "at least", 10)
