"""Merging in the background against merging inline, while the corpus arrives in small batches."""

from tools.benchmark.bench import Bench
from tools.benchmark.sections.writes import grow
from tools.benchmark.timing import Entrant, race, speedup

_SETTINGS = {"paths": {"max_radius": 2}, "templated": {}}
"""Those of the indexes that other sections build on each corpus."""


def measure(bench: Bench) -> None:
    settings = _SETTINGS[bench.corpus]
    grown = {
        "inline": bench.shared(grow, *settings.items()),
        "background": grow(bench, *settings.items(), ("merges", "background")),
    }
    # Queries are timed once merging has caught up, since it would take a core from all alike.
    lag = grown["background"].remote.call("await_merges")
    entrants = {merges: Entrant(each.remote, "search", (2,)) for merges, each in grown.items()}
    entrants["one build"] = bench.index(**settings).entrant("search", 2)
    timings = race(entrants, bench.queries(2, 12_000), seconds=bench.seconds(1.5))
    for merges, (remote, _, commits) in grown.items():
        row = {
            "merges": merges,
            "seconds adding": sum(commits.rounds[0]),
            "seconds merging afterwards": lag if merges == "background" else None,
            "median add ms": 1e3 * commits.percentile(50),
            "99th percentile ms": 1e3 * commits.percentile(99),
            "longest ms": 1e3 * commits.percentile(100),
            "segments": remote.call("segments"),
            "query time over one build's": speedup(timings, "one build", merges),
        }
        bench.part.add_row("merges", row)

    longest = {merges: each.commits.percentile(100) for merges, each in grown.items()}
    add_target, share = bench.part.add_target, longest["background"] / longest["inline"]
    add_target("background: longest add over inline's", share, "at most", 0.1)
    slowdown = speedup(timings, "one build", "background")
    add_target("background: query time over one build's", slowdown, "at most", 2)
