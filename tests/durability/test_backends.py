"""The backend changes no answer, and a backup carries an index between any two."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from edlsh_store import DamagedIndexError, Index, IndexExistsError, IndexNotFoundError
from edlsh_store.segments import build
from edlsh_store.segments.build import SegmentBuilder
from edlsh_store.storage import open_store
from edlsh_store.storage.lmdb import room
from tests.durability.support import PATIENCE, TEXTS, assert_holds, assert_no_stray_blobs
from tests.support import BACKENDS, location_on
from tools.damage import HeapStore
from tools.workload import related_texts, small_limits

QUERIES = [text + "a" for text in TEXTS[::6]]


def well_used(url, seed=7):
    index = Index.create(url, method="lsh", recall=0.3, max_radius=2, seed=seed)
    index.add_many(TEXTS[:300], range(300))
    for start in range(300, 600, 30):
        index.add_many(TEXTS[start : start + 30])
        index.delete_many(range(start - 300, start, 41))
    index.update(599, "cafe\u0301", {"new": True})
    return index


def answers(index, recall=None):
    return (
        [index.search(query, 2, recall=recall) for query in QUERIES],
        [index.nearest(query, 2, recall=recall) for query in QUERIES],
        [[column.tolist() for column in pairs] for pairs in index.join(2, recall=recall)],
        [index.explain(query, 1, recall=recall) for query in QUERIES[:9]],
        list(index),
        index.stats(),
    )


def test_backends_agree_even_in_what_they_miss(tmp_path, small):
    found = []
    for backend in BACKENDS:
        with well_used(location_on(backend, tmp_path, backend)) as index:
            found.append(answers(index))
            exact = answers(index, 1.0)
    assert found[0] == found[1] == found[2]
    assert sum(map(len, found[0][0])) < sum(map(len, exact[0]))
    with well_used("memory://", seed=8) as reseeded:
        assert answers(reseeded)[0] != found[0][0]


def test_backup_to_each_backend_copies_without_rehashing(url, tmp_path, small, monkeypatch):
    with well_used(url) as index:
        expected = answers(index)
        for backend in BACKENDS:
            with closing(open_store(location_on(backend, tmp_path, backend), "create")) as store:
                with monkeypatch.context() as patched:
                    patched.setattr(SegmentBuilder, "__init__", None)
                    index.backup(store)
                    copy = Index.open(store)
                    copy.check()
                    assert answers(copy) == expected
                assert_no_stray_blobs(copy)
                assert copy.add("only in the copy") == 600
        assert 600 not in index


def test_backup_copies_one_state_while_a_writer_replaces_every_blob(index, tmp_path):
    def rewrite():
        index.delete_many(range(0, len(TEXTS), 3))
        index.add_many(TEXTS[:300])
        index.compact()

    before = index.stats().generation
    with ThreadPoolExecutor(1) as pool:
        index.backup(tmp_path / "copy", progress=lambda *_: pool.submit(rewrite).result(PATIENCE))
    assert index.stats().generation > before + 5
    with Index.open(tmp_path / "copy") as copy:
        assert_holds(copy, TEXTS)


def test_backup_does_not_wait_for_an_open_transaction(index, tmp_path):
    with index.transaction():
        index.add("uncommitted")
        thread = threading.Thread(target=index.backup, args=[tmp_path / "copy"])
        thread.start()
        thread.join(PATIENCE)
        with Index.open(tmp_path / "copy") as copy:
            assert_holds(copy, TEXTS)


def test_backup_overwrites_no_index(index, url, tmp_path):
    with Index.create(tmp_path / "other") as other:
        other.add("kept")
        for target in tmp_path / "other", url:
            with pytest.raises(IndexExistsError):
                index.backup(target)
        assert_holds(other, ["kept"])
    assert_holds(index, TEXTS)


def test_backup_of_damage_leaves_no_index_and_can_be_repeated(url, small):
    store = HeapStore({})
    index = Index.create(store)
    index.add_many(TEXTS)
    sound, last = store.blobs, max(store.blobs)
    store.blobs = sound | {last: sound[last][:-1]}
    with closing(open_store(url, "create")) as target:
        with pytest.raises(DamagedIndexError, match=last.name):
            index.backup(target)
        with pytest.raises(IndexNotFoundError):
            Index.open(target)
        store.blobs = sound
        index.backup(target)
        assert_holds(Index.open(target), TEXTS)
        assert_no_stray_blobs(Index.open(target))


@pytest.fixture(scope="module")
def texts():
    return related_texts(1, 24_000)


@pytest.mark.parametrize("copied_bytes", [0, 1 << 29])
@pytest.mark.parametrize("method", ["exact", "lsh"])
def test_workers_build_the_same_while_storing_moves_the_map(
    tmp_path, monkeypatch, texts, method, copied_bytes
):
    monkeypatch.setattr(room, "GENEROUS_MAP", 0)
    monkeypatch.setattr(room, "HEADROOM", 0)
    monkeypatch.setattr(build, "COPIED_BYTES", copied_bytes)
    contents = []
    for workers in 1, 3:
        with (
            small_limits(scanned_rows=8, part_rows=9000, stage_bytes=1 << 16),
            closing(open_store(tmp_path / str(workers), "create")) as store,
        ):
            index = Index.create(
                store, method=method, max_radius=2 if method == "lsh" else 6, recall=0.5
            )
            first_mapping = mapping_of(store)
            index.add_many(texts[:8000], workers=workers)
            index.add_many(texts[8000:], workers=workers)
            index.delete_many(range(0, len(texts), 9))
            index.compact(workers=workers)
            assert mapping_of(store) > first_mapping + 2
            index.check()
            contents.append(([index.explain(text, 2) for text in texts[::97]], index.stats()))
    assert contents[0] == contents[1]


def mapping_of(store):
    with store.snapshot() as snapshot:
        return snapshot.mapping()
