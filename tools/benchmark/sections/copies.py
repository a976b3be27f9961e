"""Clusters of reads that are mostly copies of each other, beside the time to add them."""

import time
from pathlib import Path

from tools import corpora
from tools.benchmark.bench import Bench
from tools.benchmark.results import Row
from tools.benchmark.subject import Subject

_READS, _DISTINCT = 1_000_000, 20_000


class Clusterer(Subject):
    def add_and_cluster(self, count: int, distinct: int, directory: Path) -> Row:
        reads = corpora.repeated_umis(count, distinct)
        self.create(directory)
        start = time.perf_counter()
        self.add_many(reads)
        added = time.perf_counter()
        clusters = self._index.clusters(1)
        end = time.perf_counter()
        return {
            "reads": count,
            "distinct": len(set(reads)),
            "clusters": len(set(clusters.cluster.tolist())),
            "add_many seconds": added - start,
            "clusters seconds": end - added,
        }


def measure(bench: Bench) -> None:
    remote, sizes = bench.start(Clusterer), map(bench.scaled, (_READS, _DISTINCT))
    row = remote.call("add_and_cluster", *sizes, bench.directory())
    bench.part.add_row("copies", row)
    slowdown = row["clusters seconds"] / row["add_many seconds"]
    bench.part.add_target("clusters(1): time over add_many's", slowdown, "at most", 3)
