"""Data and helpers that the tests of the sharded index share."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import dask.bag
import numpy as np

from edlsh_store.dask import building
from tests.support import families

STRINGS = [*families(1, 2400, "abcdé", range(6, 14)), "", "E\u0301COLE"]
PARTITIONS = [STRINGS[:700], [], STRINGS[700:701], STRINGS[701:2000], STRINGS[2000:]]
QUERIES = [*STRINGS[::40], "", "école", "z" * 30, "abcabcabcabcabcabc"]
SETTINGS = {"max_radius": 2, "casefold": True}
MANIFEST = """{
 "magic": "edlsh-sharded-index",
 "format_version": 1,
 "settings": {
  "max_radius": 2, "recall": 0.99, "method": "auto", "normalize": "NFC", "casefold": true,
  "seed": 0, "bytes_per_string": 2048, "c": 2.0, "expected_size": null,
  "max_plan_bytes": 4294967296
 },
 "shards": [
  {"path": "shards/0123456789abcdef/0", "first_id": 0, "strings": 2},
  {"path": "shards/0123456789abcdef/2", "first_id": 2, "strings": 1}
 ]
}"""


def bag_of(*partitions):
    return dask.bag.from_sequence(partitions, partition_size=1).flatten()


def rows(columns):
    assert all(column.dtype == np.int64 for column in columns)
    return list(zip(*(column.tolist() for column in columns), strict=True))


def pairs_of(batches):
    return sorted(pair for batch in batches for pair in rows(batch))


def texts_of(index):
    return [index.get(id).text for id in range(len(index))]


def files_in(directory):
    return sorted(path.name for path in directory.rglob("*") if path.is_file())


def race(monkeypatch, *calls):
    """Run the calls so that each has read the manifest before any commits."""
    barrier, commit = Barrier(len(calls)), building._commit

    def together(*arguments):
        barrier.wait(120)
        return commit(*arguments)

    monkeypatch.setattr(building, "_commit", together)
    with ThreadPoolExecutor(len(calls)) as pool:
        return [pool.submit(call) for call in calls]
