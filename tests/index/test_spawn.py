"""A process that inherits nothing, as on Windows and macOS, can be sent an index and its costs."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pytest

from edlsh_store import Costs, Index, InvalidTypeError, ReadOnlyError
from tests.support import location_on


def test_a_spawned_process_queries_an_index_that_this_one_writes(tmp_path):
    scanned = Costs(edits={("rn", "m"): 3})
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for backend in "lmdb", "sqlite":
            with Index.create(location_on(backend, tmp_path, f"Łódź 東京 {backend}")) as index:
                index.add("moderns")
                assert pool.submit(len, index).result() == 1
                index.add("modem", {"baud": 300})
                [best] = pool.submit(index.suggest, "modern", 1, costs=scanned).result()
                assert best == (1, "modem", 2, {"baud": 300})
                found = pool.submit(index.extract_many, ["a modem"] * 2, workers=2).result()
                assert found.start.tolist() == [2, 2]
                with pytest.raises(ReadOnlyError):
                    pool.submit(index.add, "modest").result()
                with pytest.raises(InvalidTypeError) as raised:
                    pool.submit(index.search_many, ["a", 1], 1).result()
                assert raised.value.position == 1
