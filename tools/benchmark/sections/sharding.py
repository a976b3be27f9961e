"""A sharded build on a local Dask cluster, with one worker process and with two."""

import shutil
import time
from itertools import islice
from pathlib import Path

from tools import corpora
from tools.benchmark.bench import Bench
from tools.benchmark.machine import directory_bytes

_SHARDS = 8


def measure(bench: Bench) -> None:
    # Workers read their own partitions, as they would on a real cluster.
    inputs, strings = bench.directory(), iter(bench.sample)
    partitions = [inputs / f"{number}.txt" for number in range(_SHARDS)]
    for path in partitions:
        corpora.write_lines(path, islice(strings, -(-bench.sample.count // _SHARDS)))

    seconds = {}
    for workers in (1, 2):
        directory = bench.directory()
        seconds[workers] = _time_build(partitions, directory / "index", directory / "dask", workers)
        row = {
            "workers": workers,
            "strings": bench.sample.count,
            "shards": _SHARDS,
            "build seconds": seconds[workers],
            "bytes a string": directory_bytes(directory / "index") / bench.sample.count,
        }
        bench.part.add_row("sharding", row)
        shutil.rmtree(directory)
    gain = seconds[1] / seconds[2]
    bench.part.add_target("sharded build: speed of two workers over one", gain, "at least", 1.6)


def _time_build(partitions: list[Path], index: Path, scratch: Path, workers: int) -> float:
    import dask.bag
    from distributed import Client, LocalCluster

    from edlsh_store.dask import ShardedIndex

    bag = dask.bag.from_sequence(partitions, partition_size=1).map_partitions(_read)
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            local_directory=str(scratch),
        ) as cluster,
        Client(cluster),
    ):
        start = time.perf_counter()
        ShardedIndex.build(index, bag, max_radius=2)
        return time.perf_counter() - start


def _read(paths: list[Path]) -> list[str]:
    return [line for path in paths for line in path.read_bytes().decode().split("\n")[:-1]]
