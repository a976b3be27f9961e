from contextlib import closing

import pytest

from edlsh_store.storage import open_store
from edlsh_store.storage.plumbing import writers
from tests.scratch import tmp_path  # noqa: F401


@pytest.fixture(params=["lmdb", "sqlite"])
def scheme(request):
    return request.param


@pytest.fixture
def path(tmp_path):  # noqa: F811
    return tmp_path / "index"


@pytest.fixture
def url(scheme, path):
    return f"{scheme}://{path}"


@pytest.fixture
def store(url):
    with closing(open_store(url, "create")) as store:
        yield store


@pytest.fixture
def small_buffer(monkeypatch):
    """Make writers stage whenever they hold more than 10,000 bytes."""
    monkeypatch.setattr(writers, "STAGE_BYTES", 10_000)
