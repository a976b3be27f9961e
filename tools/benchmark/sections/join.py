"""The self-join of the ASCII strings at radius 2, build included, beside symscan."""

from dataclasses import replace

from tools.benchmark.bench import Bench
from tools.benchmark.pairs import Join, count_differences
from tools.benchmark.processes import Remote
from tools.benchmark.subject import Subject

_RADIUS = 2


def measure(bench: Bench) -> None:
    sample, outputs = replace(bench.sample, ascii_only=True), bench.directory()
    their_pairs, our_pairs = outputs / "symscan.npy", outputs / "ours.npy"

    def record(contender: str, join: Join, build_seconds: float = 0) -> None:
        seconds = build_seconds + join.seconds
        row = {"contender": contender, "seconds with the build": seconds, "pairs": join.pairs}
        bench.part.add_row("join", row)

    def by_symscan(remote: Remote) -> Join:
        join: Join = remote.call("build_and_join", sample, _RADIUS, their_pairs)
        remote.close()
        return join

    theirs = bench.attempt("symscan", by_symscan)
    if theirs:
        record("symscan", theirs)

    remote = bench.start(Subject)
    build = remote.call("build", sample, bench.directory())
    joins = {}
    for name, recall in (("auto", None), ("auto, recall=1.0", 1.0)):
        joins[name] = remote.call("join", _RADIUS, recall, our_pairs)
        record(name, joins[name], build.seconds)
    remote.close()

    if theirs:
        seconds = {"auto": build.seconds + joins["auto"].seconds, "symscan": theirs.seconds}
        bench.part.add_job("self-join, r=2, build included", seconds)
    add_target = bench.part.add_target
    gain = theirs.seconds / (build.seconds + joins["auto"].seconds) if theirs else None
    add_target("join, build included: speed over symscan", gain, "at least", 1.5)
    # The exact join ran last, so the file holds its pairs.
    differing = count_differences(our_pairs, their_pairs) if theirs else None
    add_target("join, recall=1.0: pairs that differ from symscan's", differing, "at most", 0)
