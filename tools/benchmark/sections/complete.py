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
_FOLDED = {"casefold": True, "fold": ("accents",), "weight_field": "population", "max_radius": 0}
_SHORTEST_WORD = 5


def prefixes_to_time(bench: Bench) -> list[str]:
    names = random.Random(0).choices(bench.strings, k=bench.count(_QUERIES))
    # A deletion can leave two letters, and those are timed apart.
    return [text for text in composed(corpora.mistyped_prefixes(names)) if len(text) > 2]


def measure(bench: Bench) -> None:
    ours, generator = city_index(bench).asking("complete", radius=1, k=10), random.Random(0)
    entrants = {"auto": ours}
    if peer := bench.peer(_PEER):
        entrants[_PEER] = peer.entrant("complete", 1, 10)
    items = dict.fromkeys(entrants, prefixes_to_time(bench))
    # There are few short prefixes, so they repeat here, as they do for a real search box.
    names = generator.choices(bench.strings, k=bench.count(_QUERIES))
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


def measure_anywhere(bench: Bench) -> None:
    plain, words = (bench.index(**_FOLDED, prefixes=rung) for rung in (True, "words"))
    bare = bench.index(**_FOLDED)
    entrants = {
        "plain": plain.asking("complete", radius=1),
        "anywhere": words.asking("complete", radius=1, anywhere=True),
    }
    timings = race(entrants, prefixes_to_time(bench), seconds=bench.seconds(2))
    bench.record("calls", timings, call="complete, r=1, k=10")
    add_target = bench.part.add_target
    add_target("anywhere: time over plain", speedup(timings, "plain", "anywhere"), "at most", 2)
    growth = (words.build.bytes - bare.build.bytes) / (plain.build.bytes - bare.build.bytes)
    add_target("the rung of words: bytes over the plain one's", growth, "at most", 3)


def measure_later_words(bench: Bench) -> None:
    """A name from a later word of five letters or more, with a typo. Large cities come up more."""
    generator, payloads = random.Random(0), bench.sample.payloads()
    later = {id: rests for id, name in enumerate(bench.strings) if (rests := _rests(name))}
    meant = generator.choices(
        list(later), [payloads[id]["population"] for id in later], k=bench.count(2000)
    )
    typed = list(composed(corpora.mistyped([generator.choice(later[id]) for id in meant])))
    entrant = bench.index(**_FOLDED, prefixes="words").asking(
        "complete", radius=1, k=5, anywhere=True
    )
    answers = zip(meant, entrant.answers(typed), strict=True)
    share = fmean(id in (match.id for match in found) for id, found in answers)
    measure = "a later word with a typo has its city in the top 5"
    row = {"measure": measure, "contender": "auto", "queries": len(meant), "share": share}
    bench.part.add_row("quality", row)
    bench.part.add_target(measure, share, "at least", 0.85)


def _rests(name: str) -> list[str]:
    words = name.split()
    return [" ".join(words[at:]) for at in range(1, len(words)) if len(words[at]) >= _SHORTEST_WORD]
