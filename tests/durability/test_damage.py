"""Damaged bytes give errors that name them, and never anything worse."""

import os
import signal
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from edlsh_store import DamagedIndexError, Index
from edlsh_store.cli import main
from edlsh_store.segments import blobs as blobs_module
from edlsh_store.segments.manifest import decode_manifest
from edlsh_store.segments.strings import split_sections
from tests.children import needs_fork
from tests.durability.support import TEXTS
from tools import fuzz
from tools.damage import MANIFEST, HeapStore, kind_of, resealed
from tools.workload import legacy_index, small_limits


@pytest.fixture(scope="module", autouse=True)
def specimens_built_once():
    sound = fuzz.specimens()
    with patch.object(fuzz, "specimens", lambda: list(map(dict, sound))):
        yield


@needs_fork
def test_fuzzing_gives_only_answers_and_errors():
    report = fuzz.run(range(150))
    assert report.failures == []
    assert {kind for kind, sealed in report.cases if sealed} == set(fuzz.KINDS)
    assert report.calls["answer"] > 0 < report.calls["DamagedIndexError"]


def spin():
    while True:
        pass


@needs_fork
@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: [][0], "IndexError"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "crashed"),
        (spin, "hung"),
    ],
)
def test_the_verdict_catches_a_faulty_call(call, complaint):
    report = fuzz.run(range(5), patience=0.5, exercise=lambda index: iter([call]))
    assert complaint in report.failures[0]


@needs_fork
def test_the_verdict_catches_a_check_that_sees_nothing(monkeypatch, capsys):
    monkeypatch.setattr(Index, "check", lambda index: None)
    assert fuzz.main(["--cases", "25"]) == 1
    assert "check() passed" in capsys.readouterr().out


@pytest.fixture(params=[legacy_index, Index.create], ids=["old", "new"])
def store(request):
    """Two segments that have every kind of format 1's blobs between them, all of them small."""
    store = HeapStore({})
    with small_limits(scanned_rows=8, part_rows=100, stage_bytes=1 << 20):
        index = request.param(store, method="paper", max_radius=1, recall=0.1)
        index.add_many([*"abcdefghij", "e\u0301", "ab"], range(12))
        index.add("scanned")
        index.delete(3)
    return store


def test_check_catches_a_flipped_byte_anywhere(store, monkeypatch):
    # Otherwise merely reading these small blobs would verify them.
    monkeypatch.setattr(blobs_module, "_ALWAYS_VERIFIED_BYTES", 0)
    index, sound = Index.open(store), store.blobs
    assert set(map(kind_of, sound)) == set(fuzz.KINDS[:6])
    index.check()
    for name, blob in sound.items():
        for position in range(len(blob)):
            flipped = bytearray(blob)
            flipped[position] ^= 1 << position % 8
            store.blobs = sound | {name: bytes(flipped)}
            with pytest.raises(DamagedIndexError, match=name.name):
                index.check()


def test_check_catches_missing_and_exchanged_blobs(store):
    index, sound = Index.open(store), store.blobs
    for name in sound:
        store.blobs = {other: blob for other, blob in sound.items() if other != name}
        with pytest.raises(DamagedIndexError, match=name.name):
            index.check()
    one, other = [name for name in sound if kind_of(name) == "lsh"][:2]
    store.blobs = sound | {one: sound[other], other: sound[one]}
    with pytest.raises(DamagedIndexError, match="checksum"):
        index.check()


@pytest.mark.parametrize(("backend", "file"), [("lmdb", "index/data.mdb"), ("sqlite", "index")])
def test_damage_in_a_file_is_found_and_no_merge_seals_it_afresh(url, tmp_path, file):
    with Index.create(url) as index:
        index.add_many(TEXTS[:3], [b"needle", bytes(300_000), None])
        index.add("another segment")
    stored = (tmp_path / file).read_bytes()
    (tmp_path / file).write_bytes(stored.replace(b"needle", b"noodle"))
    with Index.open(url) as index:
        for call in index.check, index.compact, index.check:
            with pytest.raises(DamagedIndexError, match="checksum"):
                call()


def first_entry(store):
    return decode_manifest(store.blobs[MANIFEST]).segments[0]


def test_a_manifest_cannot_list_more_tables_than_it_has_bytes_for(store):
    manifest = decode_manifest(store.blobs[MANIFEST])
    entry = manifest.segments[0]
    inflated = replace(entry, table_sets=(entry.table_sets[-1]._replace(tables=2**24),))
    store.blobs[MANIFEST] = replace(manifest, segments=(inflated,)).encoded
    with pytest.raises(DamagedIndexError):
        Index.open(store)


def test_a_manifest_cannot_offer_an_id_that_is_in_use(store):
    store.blobs[MANIFEST] = replace(decode_manifest(store.blobs[MANIFEST]), next_id=5).encoded
    with pytest.raises(DamagedIndexError):
        Index.open(store)


def test_tombstones_cannot_mark_a_row_beyond_the_last(store):
    name = first_entry(store).parts[0].tombstones_blob
    store.blobs[name] = resealed(name, store.blobs[name], lambda bitmap: b"\x00\x80")
    with pytest.raises(DamagedIndexError):
        list(Index.open(store))


def rewrite_section(store, section, change):
    """`change` gets the bytes of each row's item."""
    part = first_entry(store).parts[0]
    name, blob = part.strings_blob, bytearray(store.blobs[part.strings_blob])
    items = getattr(split_sections(memoryview(blob), part.is_checked), section)
    change(np.frombuffer(items, np.uint8).reshape(part.rows, -1))
    store.blobs[name] = resealed(name, bytes(blob), lambda contents: contents)


@pytest.mark.parametrize("id", [-(2**63) + 200, -1, 1, 2**63 - 1])
def test_no_merge_takes_ids_that_contradict_the_manifest_or_each_other(store, id):
    def change(heads):
        heads[0] = list(id.to_bytes(8, "little", signed=True)[: heads.shape[1]])

    rewrite_section(store, "heads", change)
    index, before = Index.open(store), store.blobs[MANIFEST]
    for call in index.compact, index.check, lambda: index.clusters(1):
        with pytest.raises(DamagedIndexError):
            call()
    assert store.blobs[MANIFEST] == before


def test_check_catches_an_order_that_would_hide_a_record(store):
    def change(order):
        order[[0, 11]] = order[[11, 0]]

    rewrite_section(store, "order", change)
    with pytest.raises(DamagedIndexError):
        Index.open(store).check()


def test_check_catches_a_flipped_byte_in_every_kind_of_blob(monkeypatch):
    monkeypatch.setattr(blobs_module, "_ALWAYS_VERIFIED_BYTES", 0)
    store = HeapStore(fuzz.specimens()[-1])
    index, sound = Index.open(store), store.blobs
    assert set(map(kind_of, sound)) >= set(fuzz.KINDS[6:])
    for name, blob in sound.items():
        store.blobs = sound | {name: blob[:-9] + bytes([blob[-9] ^ 1]) + blob[-8:]}
        with pytest.raises(DamagedIndexError, match=name.name):
            index.check()


@pytest.mark.parametrize(("backend", "file"), [("lmdb", "index/data.mdb"), ("sqlite", "index")])
def test_whatever_reads_a_large_blob_whole_verifies_it(url, tmp_path, file, capsys):
    with Index.create(url) as index:
        index.add_many(["needle", "other"], [None, bytes(300_000)])
    stored = (tmp_path / file).read_bytes()
    (tmp_path / file).write_bytes(stored.replace(b"needle", b"noodle"))
    with Index.open(url) as index:
        for read in iter, lambda index: index.join(1), lambda index: iter([index.clusters(1)]):
            with pytest.raises(DamagedIndexError, match="checksum"):
                next(read(index))
    assert main(["export", url]) == 1
    assert "noodle" not in capsys.readouterr().out
