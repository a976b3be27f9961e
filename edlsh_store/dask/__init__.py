"""An index in shards, built and searched on a Dask cluster. docs/dask.md is its manual."""

from edlsh_store.dask.index import ShardedIndex

__all__ = ["ShardedIndex"]
