import pytest

from edlsh_store import kernel


@pytest.fixture(params=["portable", "avx2", "avx512"], autouse=True)
def instruction_set(request):
    if request.param not in kernel.supported():
        pytest.skip(f"this CPU does not run {request.param}")
    before = kernel.selected()
    kernel.select(request.param)
    yield request.param
    kernel.select(before)
