"""For tests that build an index and work out its answers once, for all instruction sets."""

import pytest

from edlsh_store import kernel


@pytest.fixture
def instruction_set():
    """A module that imports this runs each test once. Its tests loop over `instruction_sets`."""
    before = kernel.selected()
    yield
    kernel.select(before)


def instruction_sets():
    """Select in turn each one that this CPU runs. A failed test's output ends with the culprit."""
    for name in kernel.supported():
        kernel.select(name)
        print(name)
        yield name
