"""Completing the first letters of a city's name, with a typo, beside tantivy."""

import random
from statistics import fmean

from tools import corpora
from tools.benchmark.bench import Bench
from tools.benchmark.results import Quality
from tools.benchmark.sample import composed
from tools.benchmark.sections.fields import city_index
from tools.benchmark.timing import examine, means, race, speedup

_PEER = "tantivy-prefix"
_SHORT = "auto, one or two letters"
_QUERIES = 6000


def measure(bench: Bench) -> None:
    ours, generator = city_index(bench).asking("complete", radius=1, k=10), random.Random(0)
    entrants = {"auto": ours}
    if peer := bench.peer(_PEER):
        entrants[_PEER] = peer.entrant("complete", 1, 10)
    names = generator.choices(bench.strings, k=bench.count(_QUERIES))
    # A deletion can leave two letters, and those are timed apart.
    prefixes = [text for text in composed(corpora.mistyped_prefixes(names)) if len(text) > 2]
    items = dict.fromkeys(entrants, prefixes)
    # There are few short prefixes, so they repeat here, as they do for a real search box.
    items[_SHORT] = [name[: generator.randint(1, 2)] for name in names]
    timings = race({**entrants, _SHORT: ours}, items, seconds=bench.seconds(3))
    bench.record("calls", timings, call="complete, r=1, k=10")

    tail = timings.pop(_SHORT).percentile(99) / timings["auto"].mean
    bench.part.add_job("complete a prefix, r=1, k=10", means(timings))
    add_target = bench.part.add_target
    add_target("complete: speed over tantivy", speedup(timings, "auto", _PEER), "at least", 10)
    add_target("complete, short: 99th percentile over the others' mean", tail, "at most", 5)


def measure_quality(bench: Bench) -> None:
    """How often the city that was meant is among the first five. Larger ones are meant more."""
    populations = [city["population"] for city in bench.sample.payloads()]
    meant = random.Random(0).choices(range(len(populations)), populations, k=bench.count(2000))
    prefixes = list(composed(corpora.mistyped_prefixes([bench.strings[id] for id in meant])))
    entrants = {"auto": city_index(bench).asking("complete", radius=1, k=5)}
    if peer := bench.peer(_PEER):
        entrants[_PEER] = peer.entrant("completed_ids", 1, 5)
    timings, answers = examine(entrants, prefixes)
    answers["auto"] = [[match.id for match in matches] for matches in answers["auto"]]

    shares, measure = {}, "the city meant is in the top 5"
    for name, found in answers.items():
        shares[name] = fmean(id in ids for id, ids in zip(meant, found, strict=True))
        row = {"measure": measure, "contender": name, "queries": len(meant), "share": shares[name]}
        bench.part.add_row("quality", row)
    quality = peer and Quality(measure, shares["auto"], shares[_PEER])
    bench.part.add_job("complete a prefix, r=1, k=5", means(timings), quality)
