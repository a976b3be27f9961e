"""Indexes that earlier releases wrote open whole, and answer as they did."""

import json
import random
import shutil
from collections import Counter
from contextlib import nullcontext
from functools import reduce
from operator import xor
from pathlib import Path

import numpy as np
import pytest

from edlsh_store import Index
from edlsh_store.segments import strings
from edlsh_store.segments.batch import Batch
from edlsh_store.segments.manifest import FORMAT_VERSION, decode_manifest
from tests import oracle
from tests.fixtures.make import observe, payload
from tests.support import families, index_of, location_on
from tools.workload import legacy_index, small_limits

FIXTURES = Path(__file__).parent.parent / "fixtures"
INDEXES = {
    (1, "auto"): {"lsh", "pieces", "scan"},
    (1, "lsh"): {"lsh", "pieces", "scan"},
    (1, "paper"): {"lsh", "pieces", "scan"},
    (2, "fields"): {"pieces", "grams", "scan"},
    (2, "sliced"): {"lsh", "pieces", "scan"},
    (3, "fields"): {"pieces", "grams", "scan"},
    (3, "ranges"): {"pieces", "scan"},
    (3, "sliced"): {"lsh", "pieces", "scan"},
}


@pytest.fixture(params=INDEXES, ids=str)
def stored(request, tmp_path):
    version, name = request.param
    directory = shutil.copytree(FIXTURES / f"format-{version}", tmp_path / "copy")
    expected = json.loads((directory / f"{name}.json").read_bytes())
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
    if version == 3 and index.settings.method == "exact":
        assert {each.signatures for each in entry.table_sets} == {"none", "folded", "whole"}
        assert any(each.cuts and each.max_length for each in entry.table_sets)
    if version > 1:
        assert len(entry.parts) > 1
        assert any(table_set.slice_bits for table_set in entry.table_sets)
        assert ("prefixes" in {rung.kind for rung in large.rungs}) == bool(index.settings.prefixes)
    elif index.settings.method == "auto":
        assert [rung.radius for rung in large.rungs if rung.kind == "pieces"] == [0, 1, 2, 3, 4, 6]
        assert any(rung.kind == "lsh" and rung.min_length > 0 for rung in large.rungs)


def test_it_takes_writes_and_keeps_its_format_until_it_is_compacted(stored):
    url, version, expected = stored
    with Index.open(url) as index:
        texts = families(5, 700, "abc", [4, 30])
        added = [
            id
            for start in (0, 350)
            for id in index.add_many(
                texts[start:][:350], map(payload, range(999 + start, 1349 + start))
            )
        ]
        assert index.delete(added[0])
        assert len(index.stats().segments) < len(expected["kinds"][0]) + 2
        assert added[0] == 2**62 + 1
        later = [
            [id, text, payload(999 + id - added[0])] for id, text in zip(added, texts, strict=True)
        ]
        for format_version in version, FORMAT_VERSION:
            index.check()
            assert observe(index, [])["records"] == [*expected["records"], *later[1:]]
            assert index.stats().format_version == format_version
            index.compact()


def test_an_old_index_is_in_format_1_until_it_needs_more():
    def version(texts, **settings):
        index = legacy_index("memory://", **settings)
        index.add_many(texts)
        return index.stats().format_version

    assert version(map(str, range(1000)), metric="levenshtein") == 1
    assert version([], metric="osa") == 2
    long_strings = [str(number) * 300 for number in range(1000, 1300)]
    assert (version(long_strings[:10]), version(long_strings)) == (1, 2)
    assert index_of([]).stats().format_version == FORMAT_VERSION


@pytest.mark.parametrize("count", [0, 1, 500])
@pytest.mark.parametrize("in_transaction", [False, True])
def test_compacting_leaves_nothing_of_an_old_format(count, in_transaction):
    with small_limits(scanned_rows=16, part_rows=60, stage_bytes=1 << 20):
        index = legacy_index("memory://")
        index.add_many(families(1, 500, "abc", [6])[:count])
        records = list(index)
        with index.transaction() if in_transaction else nullcontext():
            index.compact()
    assert index.stats().format_version == FORMAT_VERSION
    assert all(part.is_checked for entry in index._manifest().segments for part in entry.parts)
    assert list(index) == records


def test_a_compaction_that_is_stopped_leaves_segments_of_both_formats_whole():
    def stop(done, total):
        if index.stats().format_version == FORMAT_VERSION:
            raise KeyboardInterrupt

    with small_limits(scanned_rows=16, part_rows=60, stage_bytes=1 << 20):
        index = legacy_index("memory://", recall=1)
        index.add_many(families(1, 500, "abc", [6]))
        with pytest.raises(KeyboardInterrupt):
            index.compact(progress=stop)
    assert {entry.format_version for entry in index._manifest().segments} == {2, FORMAT_VERSION}
    index.add("abcabc")
    index.check()
    assert index.search("abcabc", 2) == oracle.search(list(index), "abcabc", 2)


@pytest.mark.parametrize("symbol", ["a", "é", "𝄞"])
@pytest.mark.parametrize("length", [0, 1, 31, 32, 255, 256, 65_535, 65_536])
def test_a_lone_string_is_laid_out_like_any_other(symbol, length):
    key = symbol * length
    lone = strings._lone_layout(key)
    general = strings._layout(
        Batch(np.array([7], np.int64), [key], [], []), workers=1, is_legacy=False
    )
    assert lone[1:] == general[1:]
    assert lone.positions.tolist() == general.positions.tolist()


@pytest.mark.parametrize(
    "alphabet", ["a", "acgt", "a\0@!\x7f", "".join(map(chr, range(128))), "aé東"]
)
def test_signatures_and_sketches_are_as_the_format_says(alphabet):
    def flipped(classes, step, bits):
        counts = Counter(classes).items()
        flips = (1 << (kind + step * n) % bits for kind, count in counts for n in range(count))
        return reduce(xor, flips, 0).to_bytes(bits // 8, "little")

    def signature(key):
        return flipped(((ord(s) + 31 * (ord(s) >> 6)) % 64 for s in key), 27, 64)

    def sketch(key):
        codes = [0, 0, *map(ord, key)]
        trigrams = zip(codes, codes[1:], codes[2:], strict=False)
        products = (((x << 16) + (y << 8) + z) * 0x9E3779B1 % 2**32 for x, y, z in trigrams)
        return flipped((product >> 24 for product in products), 97, 256)

    rng = random.Random(1)
    keys = ["".join(rng.choices(alphabet, k=n)) for n in [*range(140), 255, 256, 257, 3000]]
    batch = Batch(np.arange(len(keys), dtype=np.int64), keys, [], [])
    blob, _ = strings.encode_strings("name", batch, 1, True)
    sections = strings.split_sections(memoryview(blob), True)
    assert sections.signatures == b"".join(map(signature, keys))
    assert sections.sketches == b"".join(map(sketch, keys[24:]))
