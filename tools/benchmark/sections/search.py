"""Single queries on one thread: their accuracy, and their speed beside every peer."""

from collections.abc import Iterable

from tools.benchmark.bench import Bench, Built
from tools.benchmark.peers import PEERS
from tools.benchmark.timing import Timing, means, race, speedup

_LSH_OVER_TANTIVY = {"paths": 20, "reads": 50, "templated": 50, "clashing": 50}
_AUTO_OVER_FASTEST_PEER = {"paths": 40, "reads": 50, "templated": 50, "clashing": 50}
_OVER_RAPIDFUZZ = 20
_RECALL = 0.99


def measure(bench: Bench) -> None:
    peers = {name: built for name in PEERS if (built := bench.peer(name))}
    auto = bench.index()
    _check(bench, auto, (1, 2, 3), least_recall=_RECALL)
    for name, built in peers.items():
        if name != "RapidFuzz":
            bench.check(built, 2, bench.seconds(1))

    _race(bench, 1, [auto])
    _judge_radius_two(bench, _race(bench, 2, [auto, *peers.values()]), peers)
    _race_rapidfuzz(bench, auto, 3)

    if symspell := peers.get("symspellpy"):
        bench.release(symspell)


def measure_methods(bench: Bench) -> None:
    """Each method by itself, and how well `auto` chooses between them."""
    methods = {"lsh": hashed_index(bench), "exact": bench.index("exact")}
    for method, built in methods.items():
        _check(bench, built, (1, 2, 3), least_recall=1.0 if method == "exact" else _RECALL)

    bound = _LSH_OVER_TANTIVY.get(bench.corpus)
    contenders = {**methods, "auto": bench.index(), "tantivy": bound and bench.peer("tantivy")}
    entrants = {name: built.entrant("search", 2) for name, built in contenders.items() if built}
    timings = race(entrants, bench.queries(2), seconds=bench.seconds(1.5))
    bench.record("queries", {method: timings[method] for method in methods}, radius=2)

    add_target = bench.part.add_target
    if bound:
        gain = speedup(timings, "lsh", "tantivy")
        add_target("lsh, r=2: speed over tantivy", gain, "at least", bound)
    better = min(methods, key=lambda method: timings[method].mean)
    loss = speedup(timings, better, "auto")
    add_target(f"auto, r=2: time over the better method, {better}", loss, "at most", 1.3)


def hashed_index(bench: Bench) -> Built:
    """Two workers build it, since one would take minutes and only its queries are judged."""
    return bench.index("lsh", workers=2)


def prepare(bench: Bench) -> None:
    for radius in (1, 2, 3):
        bench.truth(radius)


def prepare_large_radius(bench: Bench) -> None:
    bench.truth(8)


def measure_large_radius(bench: Bench) -> None:
    built = bench.index(max_radius=8)
    _check(bench, built, (8,), least_recall=_RECALL)
    _race_rapidfuzz(bench, built, 8)


def _check(bench: Bench, built: Built, radii: tuple[int, ...], least_recall: float) -> None:
    checks = [bench.check(built, radius) for radius in radii]
    label = f"{built.name}, r={','.join(map(str, radii))}"
    recall = min(check.recall for check in checks)
    errors = sum(check.false_matches + check.wrong_distances for check in checks)
    bench.part.add_target(f"{label}: lowest recall", recall, "at least", least_recall)
    bench.part.add_target(f"{label}: false matches and wrong distances", errors, "at most", 0)


def _race(bench: Bench, radius: int, contenders: Iterable[Built]) -> dict[str, Timing]:
    entrants = {built.name: built.entrant("search", radius) for built in contenders}
    timings = race(entrants, bench.queries(radius), seconds=bench.seconds(1.5))
    bench.record("queries", timings, radius=radius)
    return timings


def _race_rapidfuzz(bench: Bench, built: Built, radius: int) -> None:
    timings = _race(bench, radius, filter(None, [built, bench.peer("RapidFuzz")]))
    gain = speedup(timings, built.name, "RapidFuzz")
    figure = f"{built.name}, r={radius}: speed over RapidFuzz"
    bench.part.add_target(figure, gain, "at least", _OVER_RAPIDFUZZ)


def _judge_radius_two(bench: Bench, timings: dict[str, Timing], peers: Iterable[str]) -> None:
    bench.part.add_job("search, r=2", means(timings))
    peer = min(peers, key=lambda name: timings[name].mean)
    figure, gain = f"auto, r=2: speed over the fastest peer, {peer}", speedup(timings, "auto", peer)
    if bound := _AUTO_OVER_FASTEST_PEER.get(bench.corpus):
        bench.part.add_target(figure, gain, "at least", bound)
    else:
        bench.part.add_target(figure, gain, "above", 1)
