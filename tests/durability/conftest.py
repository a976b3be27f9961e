import pytest

from edlsh_store import Index
from tests.durability.support import TEXTS
from tests.scratch import tmp_path  # noqa: F401
from tests.support import BACKENDS, location_on
from tools.workload import small_limits


@pytest.fixture(params=BACKENDS)
def backend(request):
    return request.param


@pytest.fixture
def url(backend, tmp_path):  # noqa: F811
    return location_on(backend, tmp_path)


@pytest.fixture
def index(url):
    """An index of `TEXTS`, which is enough to have posting tables."""
    with Index.create(url) as index:
        index.add_many(TEXTS)
        yield index


@pytest.fixture
def small():
    with small_limits(scanned_rows=16, part_rows=200, stage_bytes=20_000):
        yield
