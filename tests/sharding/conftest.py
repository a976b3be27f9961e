"""A real cluster of worker processes, and indexes to compare on it."""

import dask
import pytest
from distributed import Client, LocalCluster

from edlsh_store import Index
from edlsh_store.dask import ShardedIndex
from tests.sharding.support import MANIFEST, PARTITIONS, SETTINGS, STRINGS, bag_of
from tests.thrift import THRIFTY_DASK


@pytest.fixture(scope="package")
def client(tmp_path_factory):
    with (
        dask.config.set(THRIFTY_DASK),
        # By default the cluster gives a killed worker up unless its replacement starts in 15 s.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "10m"}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=None,
            local_directory=str(tmp_path_factory.mktemp("workers")),
        ) as cluster,
        Client(cluster) as connected,
    ):
        yield connected


@pytest.fixture(scope="package")
def single():
    with Index.create("memory://", **SETTINGS) as index:
        index.add_many(STRINGS)
        yield index


@pytest.fixture(scope="package")
def sharded(client, tmp_path_factory):
    return ShardedIndex.build(tmp_path_factory.mktemp("sharded"), bag_of(*PARTITIONS), **SETTINGS)


@pytest.fixture
def pinned(tmp_path):
    """A directory of format 1, made without the code under test."""
    for number, texts in (0, ["Oslo", "Bern"]), (2, ["Bonn"]):
        with Index.create(tmp_path / f"shards/0123456789abcdef/{number}", **SETTINGS) as shard:
            shard.add_many(texts)
    (tmp_path / "manifest-1.json").write_text(MANIFEST)
    return tmp_path
