"""Sets a figure of this code beside the same figure of an older release, the baseline."""

from collections.abc import Callable, Sequence
from typing import Any

from tools.benchmark.bench import Bench, Built
from tools.benchmark.timing import alternate, duel, paired_ratio
from tools.corpora import ALL_PATHS

_MOST = 1.1
"""The most that any figure may be, over the baseline's."""

_RUNNING_SECONDS = 25

_GAINS = {
    "auto: bytes a string": {
        "words": 0.8,
        "places": 0.8,
        "paths": 0.6,
        "reads": 0.7,
        "templated": 0.3,
    },
    "auto: build seconds": {"templated": 1 / 4},
    "search, r=2: µs": {"templated": 1 / 4, ALL_PATHS: 1 / 1.3},
    "search, r=3: µs": {"templated": 1 / 10, ALL_PATHS: 1 / 2},
}
"""Further targets, by corpus, for release 1.1.0 as the baseline."""

Pair = tuple[Built, Built]
"""An index of ours, and the baseline's with the same settings."""


def pair_of(bench: Bench, method: str = "auto", **options: Any) -> Pair:
    ours = bench.index(method, **options)
    return ours, bench.index(method, **options, source=bench.options.baseline)


def compare_builds(bench: Bench, method: str = "auto", **options: Any) -> Pair:
    """Return a pair, after comparing what it cost."""
    pair = pair_of(bench, method, **options)
    name = pair[0].name
    compare_runs(bench, f"{name}: build seconds", pair, bench.time_rebuilding)
    sizes = (built.build.bytes / built.build.strings for built in pair)
    compare(bench, f"{name}: bytes a string", *sizes)
    return pair


def compare_calls(
    bench: Bench,
    figure: str,
    pair: Pair,
    call: tuple[Any, ...],
    items: Sequence[Any],
    *,
    seconds: float = 1,
    rounds: int = 18,
) -> None:
    """Compare a quick call. `call` is the name of a method of `Subject`, and its arguments."""
    entrants = [built.entrant(*call) for built in pair]
    with pair[0].remote.on_one_core(), pair[1].remote.on_one_core():
        ours, theirs = duel(*entrants, items, seconds=bench.seconds(seconds), rounds=rounds)
    compare(bench, f"{figure}: µs", 1e6 * ours.mean, 1e6 * theirs.mean, paired_ratio(ours, theirs))


def compare_runs(
    bench: Bench, figure: str, sides: Sequence[Any], run: Callable[[Any], float]
) -> None:
    """Compare a job by the time that `run` returns for each side, in the figure's unit."""
    ours, theirs = alternate(sides, run, seconds=bench.seconds(_RUNNING_SECONDS))
    compare(bench, figure, ours.mean, theirs.mean, paired_ratio(ours, theirs))


def compare(
    bench: Bench, figure: str, ours: float, theirs: float, ratio: float | None = None
) -> None:
    ratio = ratio or ours / theirs
    row = {"figure": figure, "ours": ours, "the baseline": theirs, "ratio": ratio}
    bench.part.add_row("baseline", row)
    bench.part.add_target(f"{figure}, over the baseline's", ratio, "at most", _MOST)
    if gain := _GAINS.get(figure, {}).get(bench.corpus):
        bench.part.add_target(f"{figure}, the gain over 1.1.0", ratio, "at most", gain)
