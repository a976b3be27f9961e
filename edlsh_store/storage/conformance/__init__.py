"""Tests that every storage backend must pass. They need pytest.

Subclass `StoreSuite`, or `DurableStoreSuite` if the backend outlives its process:

    class TestFolder(DurableStoreSuite):
        def location(self, directory):
            return f"folder://{directory}/index"
"""

import pytest

pytest.register_assert_rewrite(f"{__name__}.basic", f"{__name__}.durable")

from edlsh_store.storage.conformance.basic import StoreSuite  # noqa: E402
from edlsh_store.storage.conformance.durable import DurableStoreSuite  # noqa: E402

__all__ = ["DurableStoreSuite", "StoreSuite"]
