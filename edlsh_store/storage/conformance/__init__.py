"""Tests that every storage backend must pass. They need pytest.

Subclass `StoreSuite`, or `DurableStoreSuite` if the backend outlives its process, or
`ServerStoreSuite` if it is also meant for servers that fork:

    class TestFolder(DurableStoreSuite):
        def location(self, directory):
            return f"folder://{directory}/index"
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from edlsh_store.storage.conformance.basic import StoreSuite
    from edlsh_store.storage.conformance.durable import DurableStoreSuite
    from edlsh_store.storage.conformance.server import ServerStoreSuite

__all__ = ["DurableStoreSuite", "ServerStoreSuite", "StoreSuite"]

_MODULES = {"StoreSuite": "basic", "DurableStoreSuite": "durable", "ServerStoreSuite": "server"}


def __getattr__(name: str) -> object:
    """Load the suites on first use, so that the processes which they start need not load pytest."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import pytest

    pytest.register_assert_rewrite(*(f"{__name__}.{module}" for module in _MODULES.values()))
    for suite, module in _MODULES.items():
        globals()[suite] = getattr(import_module(f"{__name__}.{module}"), suite)
    return globals()[name]
