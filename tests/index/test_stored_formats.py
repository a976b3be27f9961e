"""Indexes that earlier releases wrote open whole, and answer as they did."""

import json
import random
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from edlsh_store import Index
from edlsh_store.segments import strings
from edlsh_store.segments.batch import Batch
from edlsh_store.segments.manifest import FORMAT_VERSION, decode_manifest
from tests.fixtures.make import observe, payload
from tests.support import index_of, location_on

FIXTURES = Path(__file__).parent.parent / "fixtures"
INDEXES = {
    (1, "auto"): {"lsh", "pieces", "scan"},
    (1, "lsh"): {"lsh", "pieces", "scan"},
    (1, "paper"): {"lsh", "pieces", "scan"},
    (2, "fields"): {"pieces", "grams", "scan"},
    (2, "sliced"): {"lsh", "pieces", "scan"},
}


@pytest.fixture(params=INDEXES, ids=str)
def stored(request, tmp_path):
    version, name = request.param
    directory = shutil.copytree(FIXTURES / f"format-{version}", tmp_path / "copy")
    expected = json.loads((directory / f"{name}.json").read_text())
    assert {kind for kinds in expected["kinds"] for kind in kinds} == INDEXES[version, name]
    return location_on(expected["backend"], directory, name), version, expected


def test_every_format_has_fixtures():
    assert {version for version, _ in INDEXES} == set(range(1, FORMAT_VERSION + 1))


def test_it_answers_as_it_did_even_read_only(stored):
    url, version, expected = stored
    with Index.open(url, readonly=True) as index:
        index.check()
        assert index.stats().format_version == version
        assert Index.create("memory://", **expected["settings"]).settings == index.settings
        for subject, seen in observe(index, expected["questions"]).items():
            assert seen == expected[subject], subject


def test_it_has_every_kind_of_rung(stored):
    url, version, _ = stored
    with Index.open(url) as index, index._access.store.snapshot() as snapshot:
        large, *small = index.stats().segments
        entry = decode_manifest(snapshot.manifest()).segments[0]
    assert large.deleted > 0
    assert small
    if version == 2:
        assert len(entry.parts) > 1
        assert all(table_set.slice_bits for table_set in entry.table_sets)
        assert ("prefixes" in {rung.kind for rung in large.rungs}) == index.settings.prefixes
    elif index.settings.method == "auto":
        assert [rung.radius for rung in large.rungs if rung.kind == "pieces"] == [0, 1, 2, 3, 4, 6]
        assert any(rung.kind == "lsh" and rung.min_length > 0 for rung in large.rungs)


def test_it_takes_writes_and_merges_and_keeps_its_format(stored):
    url, version, expected = stored
    with Index.open(url) as index:
        added = index.add("written later", payload(999))
        index.compact()
        index.check()
        assert added == 2**62 + 1
        later = [added, "written later", payload(999)]
        assert observe(index, [])["records"] == [*expected["records"], later]
        assert index.stats().format_version == version


def test_an_index_is_in_format_1_until_it_needs_more():
    assert index_of(map(str, range(1000)), metric="levenshtein").stats().format_version == 1
    assert index_of([], metric="osa").stats().format_version == 2
    long_strings = [str(number) * 300 for number in range(1000, 1300)]
    assert index_of(long_strings[:10]).stats().format_version == 1
    assert index_of(long_strings).stats().format_version == 2


@pytest.mark.parametrize("symbol", ["a", "é", "𝄞"])
@pytest.mark.parametrize("length", [0, 1, 31, 32, 255, 256, 65_535, 65_536])
def test_a_lone_string_is_laid_out_like_any_other(symbol, length):
    key = symbol * length
    lone = strings._lone_layout(key)
    general = strings._layout(Batch(np.array([7]), [key], [], []), workers=1)
    assert lone[1:] == general[1:]
    assert lone.positions.tolist() == general.positions.tolist()


@pytest.mark.parametrize(
    "alphabet", ["a", "acgt", "a\0@!\x7f", "".join(map(chr, range(128))), "aé東"]
)
def test_signatures_are_as_the_format_says(alphabet):
    rng = random.Random(1)
    keys = ["".join(rng.choices(alphabet, k=n)) for n in [*range(140), 255, 256, 257, 3000]]
    blob, _ = strings.encode_strings("name", Batch(np.arange(len(keys)), keys, [], []), workers=1)
    stored = np.frombuffer(strings.split_sections(memoryview(blob)).signatures, "<u8")
    for key, signature in zip(keys, stored.tolist(), strict=True):
        expected = 0
        for kind, count in Counter((ord(s) + 31 * (ord(s) >> 6)) % 64 for s in key).items():
            for n in range(count):
                expected ^= 1 << (kind + 27 * n) % 64
        assert signature == expected
