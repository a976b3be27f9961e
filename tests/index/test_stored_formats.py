"""Indexes that earlier releases wrote open whole, and answer as they did."""

import json
import shutil
from pathlib import Path

import pytest

from edlsh_store import Index
from edlsh_store.segments.manifest import FORMAT_VERSION
from tests.fixtures.make import INDEXES, observe
from tests.support import location_on

FIXTURES = Path(__file__).parent.parent / "fixtures"
VERSIONS = range(1, FORMAT_VERSION + 1)


@pytest.fixture(params=[(v, name) for v in VERSIONS for name in INDEXES], ids=str)
def stored(request, tmp_path):
    version, name = request.param
    directory = shutil.copytree(FIXTURES / f"format-{version}", tmp_path / "copy")
    expected = json.loads((directory / f"{name}.json").read_text())
    with Index.open(location_on(expected["backend"], directory, name)) as index:
        yield index, expected


def test_it_answers_as_it_did(stored):
    index, expected = stored
    index.check()
    assert expected["settings"].items() <= vars(index.settings).items()
    for subject, seen in observe(index, expected["questions"]).items():
        assert seen == expected[subject], subject


def test_it_has_every_kind_of_rung(stored):
    index, expected = stored
    assert {kind for kinds in expected["kinds"] for kind in kinds} == {"lsh", "pieces", "scan"}
    large, *small = index.stats().segments
    assert large.deleted > 0
    assert small
    if index.settings.method == "auto":
        assert [rung.radius for rung in large.rungs if rung.kind == "pieces"] == [0, 1, 2, 3, 4, 6]
        assert any(rung.kind == "lsh" and rung.min_length > 0 for rung in large.rungs)


def test_it_takes_writes_and_merges(stored):
    index, expected = stored
    added = index.add("written later")
    index.compact()
    index.check()
    assert added == 2**62 + 1
    assert observe(index, [])["records"] == [*expected["records"], [added, "written later", None]]
