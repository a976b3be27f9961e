"""Single queries on one thread: their accuracy, and their speed beside every peer."""

from collections.abc import Iterable

from tools.benchmark.bench import Bench, Built
from tools.benchmark.peers import PEERS
from tools.benchmark.timing import Timing, race, speedup

LSH_OVER_TANTIVY = {"paths": 20, "reads": 50, "templated": 50}

_AUTO_OVER_FASTEST_PEER = {"paths": 40, "reads": 50, "templated": 50}
_OVER_RAPIDFUZZ = 20
_RECALL = 0.99


def measure(bench: Bench) -> None:
    peers = {name: built for name in PEERS if (built := bench.peer(name))}
    ours = {method: bench.index(method) for method in ("lsh", "exact", "auto")}
    for method, built in ours.items():
        _check(bench, built, (1, 2, 3), least_recall=1.0 if method == "exact" else _RECALL)
    for name, built in peers.items():
        if name != "RapidFuzz":
            bench.check(built, 2, bench.seconds(1))

    _race(bench, 1, [ours["auto"]])
    _judge_radius_two(bench, _race(bench, 2, [*ours.values(), *peers.values()]), peers)
    _race_rapidfuzz(bench, ours["auto"], 3)

    for name in peers.keys() & {"symspellpy", "liblevenshtein"}:
        bench.release(peers[name])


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
    def fastest(names: Iterable[str]) -> str:
        return min(names, key=lambda name: timings[name].mean)

    add_target = bench.part.add_target
    if bound := LSH_OVER_TANTIVY.get(bench.corpus):
        gain = speedup(timings, "lsh", "tantivy")
        add_target("lsh, r=2: speed over tantivy", gain, "at least", bound)

    bench.part.add_job("search, r=2", {name: timings[name].mean for name in ("auto", *peers)})
    peer = fastest(peers)
    figure, gain = f"auto, r=2: speed over the fastest peer, {peer}", speedup(timings, "auto", peer)
    if bound := _AUTO_OVER_FASTEST_PEER.get(bench.corpus):
        add_target(figure, gain, "at least", bound)
    else:
        add_target(figure, gain, "above", 1)

    method = fastest(("lsh", "exact"))
    loss = speedup(timings, method, "auto")
    add_target(f"auto, r=2: time over the better method, {method}", loss, "at most", 1.3)
