"""Requests that are greenlets stay apart, whenever gevent patches the standard library."""

from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.durability.support import run_python
from tests.support import BACKENDS, location_on

pytestmark = pytest.mark.skipif(not find_spec("gevent"), reason="needs gevent")


@pytest.mark.parametrize(
    "moment", ["before the import", "before opening", "after opening", "during a merge", "never"]
)
def test_requests_stay_apart_and_never_hold_each_other_up(moment, tmp_path):
    urls = [location_on(backend, tmp_path, backend) for backend in BACKENDS]
    assert run_python(Path(__file__).with_name("greenlets.py"), moment, *urls) == "all is well\n"
