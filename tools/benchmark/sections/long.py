"""Whole genes and passages of prose at large radii, with default settings, beside RapidFuzz."""

from tools import corpora
from tools.benchmark.bench import Bench
from tools.benchmark.timing import Entrant, Timing, examine, means, speedup

_OVER_RAPIDFUZZ = {45: 40, 100: 20}
_NEAREST_OVER_RAPIDFUZZ = 40
_HINT = 31
"""The largest `score_hint` whose band fits one machine word."""

_TIMED, _WARM_UP = 24, 40
_TIMED_NEAREST = {"rrna": _TIMED, "prose": 6}
"""RapidFuzz takes seconds for the nearest passage, since all others are far."""


def measure(bench: Bench) -> None:
    built, peer = bench.index(), bench.peer("RapidFuzz")
    for radius, bound in _OVER_RAPIDFUZZ.items():
        entrants = {"auto": built.entrant("search", radius)}
        if peer:
            entrants["RapidFuzz"] = peer.entrant("search", radius)
        timings, answers = _examine(bench, f"search, r={radius}", entrants, radius, _TIMED)
        differing = peer and sum(
            len({(m.id, m.distance) for m in ours} ^ {(id, distance) for _, distance, id in theirs})
            for ours, theirs in zip(answers["auto"], answers["RapidFuzz"], strict=True)
        )
        _judge(bench, f"r={radius}", speedup(timings, "auto", "RapidFuzz"), bound, differing)

    # The hint helps or hinders, by how far the nearest string is.
    entrants, hinted = {"auto": built.entrant("nearest")}, "RapidFuzz, score_hint"
    if peer:
        entrants |= {hinted: peer.entrant("nearest", _HINT), "RapidFuzz": peer.entrant("nearest")}
    timings, answers = _examine(bench, "nearest", entrants, 45, _TIMED_NEAREST[bench.corpus])
    differing = peer and sum(len(set(each)) > 1 for each in zip(*answers.values(), strict=True))
    gain = speedup(timings, "auto", hinted)
    _judge(bench, "nearest, beside a score_hint", gain, _NEAREST_OVER_RAPIDFUZZ, differing)

    size = built.build.bytes / sum(len(text.encode()) for text in bench.strings)
    bench.part.add_row("sizes", {"contender": built.name, "index over text": size})
    if bench.corpus == "rrna":
        bench.part.add_target("size of the index over the text's", size, "at most", 1.6)


def long_queries(bench: Bench, edits: int, passages: int) -> list[str]:
    """A gene is one that was left out. A passage is a stored one, after so many edits."""
    if bench.corpus == "rrna":
        return corpora.held_out_genes()
    return corpora.queries(bench.strings, edits, passages)


def _examine(
    bench: Bench, call: str, entrants: dict[str, Entrant], edits: int, count: int
) -> tuple[dict[str, Timing], dict[str, list]]:
    queries = long_queries(bench, edits, _WARM_UP + _TIMED)
    entrants["auto"].time(queries[-_WARM_UP:], bench.seconds(1))
    timings, answers = examine(entrants, queries[:count])
    bench.record("calls", timings, call=call)
    bench.part.add_job(f"long texts: {call}", means(timings))
    return timings, answers


def _judge(bench: Bench, call: str, gain: float | None, bound: int, differing: int | None) -> None:
    if bench.corpus == "rrna":
        bench.part.add_target(f"{call}: speed over RapidFuzz", gain, "at least", bound)
    bench.part.add_target(f"{call}: answers that differ from RapidFuzz's", differing, "at most", 0)
