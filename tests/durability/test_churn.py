"""An index whose records are replaced all day keeps its file small."""

import random

import pytest

from edlsh_store import Index
from tests.support import location_on


def size_of(directory):
    files = (path for path in directory.rglob("*") if path.is_file() and path.name != "lock.mdb")
    return sum(path.stat().st_size for path in files)


@pytest.mark.parametrize(
    ("backend", "window", "batch", "victims"),
    [
        ("lmdb", 1000, 100, "oldest"),
        ("lmdb", 4000, 250, "oldest"),
        ("lmdb", 2000, 140, "oldest first"),
        ("lmdb", 2000, 100, "any"),
        ("sqlite", 2000, 200, "oldest"),
    ],
)
def test_the_file_stays_within_three_times_its_size(tmp_path, backend, window, batch, victims):
    rng, url = random.Random(0), location_on(backend, tmp_path)

    def add(index, count):
        return index.add_many(rng.randbytes(rng.randrange(6, 16)).hex() for _ in range(count))

    with Index.create(url, method="exact") as index:
        ids = list(add(index, window))
    first = size_of(tmp_path)
    with Index.open(url) as index:
        for _ in range(120):
            if victims == "any":
                rng.shuffle(ids)
            doomed, ids = ids[:batch], ids[batch:]
            if victims == "oldest first":
                index.delete_many(doomed)
            ids += add(index, batch)
            index.delete_many(doomed)
        assert len(index) == window
        assert len(index.stats().segments) <= 10
    assert size_of(tmp_path) <= 3 * first
