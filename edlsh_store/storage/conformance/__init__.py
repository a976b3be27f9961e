"""Tests that every storage backend must pass. They need pytest.

Subclass `StoreSuite`, or `DurableStoreSuite` if the backend outlives its process, or
`ServerStoreSuite` if it is also meant for servers that fork:

    class TestFolder(DurableStoreSuite):
        def location(self, directory):
            return f"folder://{directory}/index"
"""

import pytest

pytest.register_assert_rewrite(f"{__name__}.basic", f"{__name__}.durable", f"{__name__}.server")

from edlsh_store.storage.conformance.basic import StoreSuite  # noqa: E402
from edlsh_store.storage.conformance.durable import DurableStoreSuite  # noqa: E402
from edlsh_store.storage.conformance.server import ServerStoreSuite  # noqa: E402

__all__ = ["DurableStoreSuite", "ServerStoreSuite", "StoreSuite"]
