"""The first suggestion for real misspellings, beside both SymSpells' and Aspell's."""

from statistics import fmean
from typing import Any

from tools import corpora
from tools.benchmark.bench import Bench
from tools.benchmark.results import Quality
from tools.benchmark.timing import Entrant, means, race, speedup

Pairs = list[tuple[str, str]]

SETTINGS = {"metric": "osa", "weight_field": "count"}

_SPELLERS = ("symspellpy-top", "symspellcpppy")
_LEAST_RIGHT = {"wikipedia": 0.87, "aspell": 0.66, "codespell": 0.92}
_TESTED = 5000
"""So many of codespell's misspellings are tested, and the rest are learnt from."""
_MEASURE = "first suggestion right"


def measure(bench: Bench) -> None:
    """`nearest` within two edits, which does what SymSpell does."""
    pairs = corpora.misspellings(bench.strings)
    built = bench.index(**SETTINGS, max_radius=2)
    entrants = {"auto": built.entrant("correct"), **_peers(bench, _SPELLERS)}
    timings = race(entrants, [typed for typed, _ in pairs], seconds=bench.seconds(3))
    bench.record("calls", timings, call="the first suggestion")
    right = _shares_right(bench, entrants, "codespell", pairs)
    best = min(entrants.keys() - {"auto"}, key=lambda name: timings[name].mean, default=None)
    quality = best and Quality(_MEASURE, right["auto"], right[best])
    bench.part.add_job("the nearest word to a misspelling", means(timings), quality)
    gain = speedup(timings, "auto", "symspellcpppy")
    bench.part.add_target("nearest: speed over symspellcpppy", gain, "at least", 4)


def measure_suggestions(bench: Bench) -> None:
    from edlsh_store import Costs

    codespell = corpora.misspellings(bench.strings)
    lists = {"codespell": codespell[: bench.scaled(_TESTED)]}
    for name in "wikipedia", "aspell":
        lists[name] = corpora.listed_misspellings(bench.options.labelled, name, bench.strings)
    tested = {typed for pairs in lists.values() for typed, _ in pairs}
    costs = Costs.learn(pair for pair in codespell if pair[0] not in tested)
    built = bench.index(**SETTINGS)
    entrants = {
        "auto": built.asking("suggest"),
        "auto, learnt": built.asking("suggest", costs=costs),
    }
    entrants |= _peers(bench, ("Aspell", "symspellcpppy"))
    timings = race(entrants, [typed for typed, _ in codespell], seconds=bench.seconds(2))
    bench.record("calls", timings, call="suggestions")

    add_target = bench.part.add_target
    add_target("suggest: speed over Aspell", speedup(timings, "auto", "Aspell"), "at least", 5)
    for name, pairs in lists.items():
        right = _shares_right(bench, entrants, name, pairs)
        add_target(f"suggest, {name}: {_MEASURE}", right["auto"], "at least", _LEAST_RIGHT[name])
        gain = right["auto, learnt"] - right["auto"]
        add_target(f"suggest, {name}: gain from learnt costs", gain, "above", 0)
        if name == "wikipedia" and "Aspell" in right:
            seconds = {each: timings[each].mean for each in ("auto", "Aspell")}
            quality = Quality(_MEASURE, right["auto"], right["Aspell"])
            bench.part.add_job("suggest the word that was meant", seconds, quality)


def _peers(bench: Bench, names: tuple[str, ...]) -> dict[str, Entrant]:
    return {name: peer.entrant("correct") for name in names if (peer := bench.peer(name))}


def _shares_right(
    bench: Bench, entrants: dict[str, Entrant], source: str, pairs: Pairs
) -> dict[str, float]:
    shares, typed = {}, [word for word, _ in pairs]
    for name, entrant in entrants.items():
        firsts = entrant.remote.call(
            "first_answers", entrant.method, entrant.arguments, typed, _word
        )
        shares[name] = fmean(first == pair[1] for first, pair in zip(firsts, pairs, strict=True))
        row = {"measure": f"{_MEASURE}, {source}", "contender": name, "queries": len(pairs)}
        bench.part.add_row("quality", {**row, "share": shares[name]})
    return shares


def _word(suggestion: Any) -> str:
    """This runs in the contender's process, since symspellcpppy's suggestions do not pickle."""
    return getattr(suggestion, "text", None) or getattr(suggestion, "term", suggestion)
