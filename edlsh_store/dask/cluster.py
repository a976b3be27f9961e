"""The one module that imports Dask."""

from collections.abc import Callable
from functools import partial
from typing import Any

from edlsh_store import errors

try:
    from dask.bag.core import Bag, from_sequence
    from dask.delayed import delayed
    from distributed import Client, get_client, get_worker
except ImportError as error:
    raise ImportError('edlsh_store.dask needs Dask: pip install "dask[distributed]"') from error

__all__ = ["Bag", "current_client", "delayed", "from_sequence", "get_worker", "submitter"]


def current_client() -> Client:
    try:
        return get_client()
    except ValueError:
        raise errors.InvalidValueError(
            "there is no current Dask client; make a distributed.Client first"
        ) from None


def submitter() -> Callable[..., Any]:
    """Return the client's `submit`, giving each task a key that no other can have."""
    return partial(current_client().submit, pure=False)
