"""What a filter costs a query, and what a unique field costs a look-up."""

import random
from collections import Counter
from dataclasses import replace

from tools import corpora
from tools.benchmark.bench import Bench, Built
from tools.benchmark.sample import Sample, composed
from tools.benchmark.timing import race, speedup

CITY_SETTINGS = {
    "weight_field": "population",
    "filter_fields": ("country",),
    "unique_field": "code",
    "prefixes": True,
}

_KEPT_SHARE = 0.01
_CHECKED = 100


def city_index(bench: Bench, sample: Sample | None = None) -> Built:
    return bench.index(sample=sample, **CITY_SETTINGS)


def measure_where(bench: Bench) -> None:
    sizes = Counter(city["country"] for city in bench.sample.payloads())
    country = min(sizes, key=lambda code: abs(sizes[code] - _KEPT_SHARE * bench.sample.count))
    kept = replace(bench.sample, country=country)
    whole, alone = city_index(bench), city_index(bench, kept)
    entrants = {
        "filtered": whole.asking("nearest", where={"country": country}),
        "unfiltered": whole.asking("nearest"),
        "those records alone": alone.asking("nearest"),
    }
    label = f"nearest where {sizes[country] / bench.sample.count:.1%} pass"
    # A name from elsewhere is the harder query: all its close neighbours fail the filter.
    for origin, names in (("a kept name", list(kept)), ("any name", bench.strings)):
        queries = list(composed(corpora.queries(names, 2, bench.count(18_000))))
        timings = race(entrants, queries, seconds=bench.seconds(2), disjoint=True)
        bench.record("calls", timings, call=f"{label}, {origin} misspelt")
        filtered, *others = (timing.mean for timing in timings.values())
        figure = f"{label}, {origin} misspelt: time over the slower of the other two"
        bench.part.add_target(figure, filtered / max(others), "at most", 3)

    ours, right = (
        [match.payload for [match] in entrants[name].answers(queries[:_CHECKED])]
        for name in ("filtered", "those records alone")
    )
    differing = sum(this != that for this, that in zip(ours, right, strict=True))
    bench.part.add_target(f"{label}: answers that differ from theirs", differing, "at most", 0)
    bench.release(alone)


def measure_unique(bench: Bench) -> None:
    built, cities = city_index(bench), bench.sample.payloads()
    ids = random.Random(0).sample(range(len(cities)), min(len(cities), bench.count(120_000)))
    items = {"get": ids[::2], "id_of": [cities[id]["code"] for id in ids[1::2]]}
    entrants = {method: built.asking(method) for method in items}
    timings = race(entrants, items, seconds=bench.seconds(1))
    bench.record("calls", timings, call="one record")
    bench.part.add_target("id_of: time over get's", speedup(timings, "get", "id_of"), "at most", 2)

    found = entrants["id_of"].answers(items["id_of"])
    wrong = sum(this != that for this, that in zip(found, ids[1::2], strict=True))
    bench.part.add_target("id_of: wrong ids", wrong, "at most", 0)
