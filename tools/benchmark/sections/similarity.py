"""All strings with an Indel similarity of 0.85, beside RapidFuzz's `extract` with `fuzz.ratio`."""

from tools.benchmark.bench import Bench
from tools.benchmark.timing import examine, means, race, speedup

SIMILARITY = 0.85
_OVER_RAPIDFUZZ = {"places": 30, "paths": 15}
_CHECKED = 40


def measure(bench: Bench) -> None:
    entrants = {"auto": bench.index().asking("search", metric="indel", min_similarity=SIMILARITY)}
    peer = bench.peer("RapidFuzz")
    # One edit leaves most short names within the similarity.
    queries = bench.queries(1)
    timings, differing = race(entrants, queries[_CHECKED:], seconds=bench.seconds(3)), None
    if peer:
        # A scan costs about the same for every query, so the few that are checked also time it.
        entrants["RapidFuzz"] = peer.entrant("similar", SIMILARITY)
        few, answers = examine(entrants, queries[:_CHECKED])
        timings["RapidFuzz"] = few["RapidFuzz"]
        differing = sum(
            len({match.id for match in ours} ^ {id for _, _, id in theirs})
            for ours, theirs in zip(answers["auto"], answers["RapidFuzz"], strict=True)
        )

    label, add_target = f"min_similarity={SIMILARITY}", bench.part.add_target
    bench.record("calls", timings, call=f"search, {label}")
    bench.part.add_job(f"search, {label}", means(timings))
    gain = speedup(timings, "auto", "RapidFuzz")
    add_target(f"{label}: speed over RapidFuzz", gain, "at least", _OVER_RAPIDFUZZ[bench.corpus])
    add_target(f"{label}: matches that differ in {_CHECKED} queries", differing, "at most", 0)
