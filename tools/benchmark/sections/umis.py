"""Directional clusters of simulated UMIs, from the raw reads, beside UMI-tools."""

import time
from pathlib import Path

from tools import corpora
from tools.benchmark.bench import Bench
from tools.benchmark.quality import adjusted_rand_index, moved_reads
from tools.benchmark.results import Quality
from tools.benchmark.subject import import_package

MOLECULES = {8: 5000, 10: 10_000, 12: 15_000}
"""By the UMI's length. UMI-tools' time grows with the square of these, and so does our lead."""

_PEER = "UMI-tools"


class Directional:
    def __init__(self, source: Path | None = None) -> None:
        self._create = import_package(source).Index.create

    def cluster(self, reads: list[str]) -> tuple[float, list[int]]:
        """Return the seconds taken, build included, and a label for each read."""
        start = time.perf_counter()
        with self._create("memory://", metric="hamming", max_radius=1) as index:
            index.add_many(reads)
            labels = index.clusters(1, linkage="directional").cluster
        return time.perf_counter() - start, labels.tolist()


def measure(bench: Bench) -> None:
    remotes, add_target = {"auto": bench.start(Directional)}, bench.part.add_target
    if peer := bench.attempt(_PEER, lambda remote: remote):
        remotes[_PEER] = peer
    # A first call pays for late imports.
    for remote in remotes.values():
        remote.call("cluster", corpora.umis(8, 10).reads)

    for length, molecules in MOLECULES.items():
        reads, origins = corpora.umis(length, bench.scaled(molecules))
        outcomes = {name: remote.call("cluster", reads) for name, remote in remotes.items()}
        seconds, agreement = {}, {}
        for name, (seconds[name], labels) in outcomes.items():
            agreement[name] = adjusted_rand_index(labels, origins)
            row = {
                "length": length,
                "reads": len(reads),
                "distinct": len(set(reads)),
                "contender": name,
                "seconds": seconds[name],
                "clusters": len(set(labels)),
                "adjusted Rand index": agreement[name],
            }
            bench.part.add_row("umis", row)

        gain = unexplained = None
        if peer:
            gain = seconds[_PEER] / seconds["auto"]
            moved, unexplained = moved_reads(reads, outcomes["auto"][1], outcomes[_PEER][1])
            row["reads that ours clusters otherwise"] = moved
            quality = Quality("adjusted Rand index", agreement["auto"], agreement[_PEER])
            bench.part.add_job(f"cluster {len(reads):,} UMIs of {length} bases", seconds, quality)
        add_target(f"{length} bases: speed over UMI-tools", gain, "at least", 10)
        figure = f"{length} bases: reads in another cluster than UMI-tools', ties apart"
        add_target(figure, unexplained, "at most", 0)
