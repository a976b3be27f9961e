import pytest

from edlsh_store import Index


@pytest.fixture
def index():
    with Index.create("memory://") as made:
        yield made
