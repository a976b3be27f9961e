"""The habits of LMDB and py-lmdb from which the backend shields its callers."""

import errno
import os
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import lmdb
import pytest

from edlsh_store.errors import DamagedIndexError, StorageError, StorageFullError
from edlsh_store.storage import AREAS, open_store
from edlsh_store.storage.conformance.helpers import commit, latest, read
from edlsh_store.storage.lmdb import environment, handle, room
from edlsh_store.storage.lmdb.failures import translate
from edlsh_store.storage.plumbing import files
from tests.children import (
    IS_QEMU,
    IS_WINE,
    needs_fork,
    needs_proc,
    needs_robust_locks,
    paused_child,
    succeeds_in_child,
)
from tests.storage.support import mapped_memory, memory_use, native, reader_slots

MEGABYTE = 1 << 20


@pytest.fixture
def scheme():
    return "lmdb"


@pytest.fixture
def small_map(monkeypatch):
    monkeypatch.setattr(room, "GENEROUS_MAP", 0)
    monkeypatch.setattr(room, "HEADROOM", MEGABYTE)


def mappings_of(path):
    return Path("/proc/self/maps").read_text().count(str(path / "data.mdb"))


def identity(store):
    with store.snapshot() as snapshot:
        return snapshot.mapping(), snapshot.version()


def test_the_environment_variable_does_not_choose_the_engine(path):
    program = "import sys, edlsh_store.storage as s; s.open_store(sys.argv[1], 'create')"
    variables = {**os.environ, "LMDB_DEFAULT_LIB_VERSION": "1"}
    subprocess.run([sys.executable, "-c", program, path], env=variables, check=True)
    with lmdb.open(str(path), max_dbs=4) as raw:
        assert raw.lib_version()[:2] == (0, 9)
        assert sorted(raw.dbs()) == sorted(area.encode() for area in AREAS)


def test_the_flags_favour_durability_and_probes(store):
    flags = native(store).flags()
    assert all(flags[name] for name in ("sync", "metasync", "lock"))
    assert not flags["writemap"]
    assert not flags["readahead"]


@needs_proc
def test_every_name_for_a_store_shares_one_map(store, path):
    path.with_name("alias").symlink_to(path)
    with closing(open_store(path.with_name("alias"), "read")):
        assert mappings_of(path) == 1
        store.close()
        store.close()
        assert mappings_of(path) == 1
    assert mappings_of(path) == 0


def test_threads_may_race_to_open_and_close(path):
    def visit(_):
        with closing(open_store(path, "create")) as store:
            return latest(store)

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(visit, range(200))) == {(None,)}


@needs_proc
def test_a_forgotten_store_is_closed_by_the_next_open(path):
    open_store(path, "create").snapshot()
    with closing(open_store(path.with_name("other"), "create")):
        assert mappings_of(path) == 0


def test_more_stores_may_be_open_than_generous_maps_fit(tmp_path):
    def child():
        stores = [open_store(tmp_path / str(number), "create") for number in range(135)]
        commit(stores[-1], b"one")
        assert latest(stores[-1]) == (b"one",)

    assert succeeds_in_child(child)


def test_other_handles_leave_the_locks_of_the_process_alone(store, path):
    def child():
        native(store).reader_check()
        assert reader_slots(store) == [os.getppid()]
        store.close()

    with store.snapshot():
        for mode in ("create", "write", "read", "immutable"):
            open_store(path, mode).close()
        assert succeeds_in_child(child)
        assert reader_slots(store) == [os.getpid()]


@needs_fork
def test_a_child_has_a_new_mapping(store):
    def child():
        mapping, version = identity(store)
        assert mapping != before[0]
        assert version != before[1]

    before = identity(store)
    assert succeeds_in_child(child)
    assert identity(store) == before


def test_a_compacted_copy_has_other_versions(path):
    with closing(open_store(path, "create")) as store:
        before = identity(store)
        commit(store, b"one")
        path.with_name("copy").mkdir()
        native(store).copy(str(path.with_name("copy")), compact=True)
    with closing(open_store(path.with_name("copy"), "read")) as copy:
        assert latest(copy) == (b"one",)
        assert identity(copy)[1] != before[1]


@needs_proc
def test_closing_waits_for_the_last_snapshot(store, path):
    commit(store, b"one", {"a": b"x" * MEGABYTE})
    with store.snapshot() as snapshot, ThreadPoolExecutor(1) as pool:
        view = snapshot.get("strings", "a")
        pool.submit(store.close).result()
        assert view == b"x" * MEGABYTE
    assert mappings_of(path) == 0


def test_small_values_are_copied_and_large_ones_lent(store):
    commit(store, b"m" * 100_000, {"small": bytes(2000), "large": bytes(100_000)})
    with store.snapshot() as snapshot:
        assert type(snapshot.manifest()) is bytes
        assert type(snapshot.get("strings", "small")) is bytes
        assert snapshot.get("strings", "large").readonly


@needs_proc
def test_opening_touches_no_blob(store, path):
    commit(store, b"one", {"a": bytes(16 * MEGABYTE)})
    store.close()
    before = mapped_memory()
    with closing(open_store(path, "read")) as reopened:
        assert latest(reopened) == (b"one",)
        assert mapped_memory() - before < 8 * MEGABYTE


def test_a_small_write_is_one_commit(store):
    before = native(store).info()["last_txnid"]
    store.writer(0).close()
    commit(store, b"one", {"a": b"1"})
    assert native(store).info()["last_txnid"] == before + 1


def test_nothing_idle_holds_a_reader_slot(store):
    closed = store.snapshot()
    closed.close()
    store.snapshot()
    with store.writer(0) as writer:
        assert read(writer, "a") is None
        assert reader_slots(store) == []


def test_running_out_of_reader_slots_is_explained(store):
    snapshots = [store.snapshot() for _ in range(handle.MAX_READERS)]
    with pytest.raises(StorageError, match="too many snapshots"):
        store.snapshot()
    snapshots.pop().close()
    assert latest(store) == (None,)


@pytest.mark.parametrize("occasion", ["write", "open", "full"])
def test_the_slots_of_killed_readers_are_reclaimed(store, occasion):
    def hold(pause):
        snapshots = [store.snapshot() for _ in range(count)]
        pause()
        return snapshots

    count = handle.MAX_READERS if occasion == "full" else 1
    with paused_child(hold):
        assert len(reader_slots(store)) == count
    if IS_WINE:
        # Wine keeps a process for up to a second after it has ended.
        time.sleep(2)
    if occasion == "write":
        commit(store, b"one")
    elif occasion == "open":
        assert succeeds_in_child(lambda: latest(store))
    else:
        latest(store)
    assert reader_slots(store) == []


@needs_robust_locks
def test_waiting_for_a_commit_lets_other_threads_run(path):
    def hold(pause):
        with native(open_store(path, "create")).begin(write=True):
            pause()

    def child():
        with ThreadPoolExecutor(1) as pool:
            with paused_child(hold):
                store = open_store(path, "write")
                writing = pool.submit(commit, store, b"one")
                threading.Event().wait(0.1)
            writing.result()
            assert latest(store) == (b"one",)

    assert succeeds_in_child(child)


@needs_proc
@pytest.mark.skipif(IS_QEMU, reason="qemu ignores limits on address space")
def test_an_address_space_limit_gets_a_small_map_that_grows(store, path):
    import resource

    def child():
        limit = memory_use("VmSize") + 250 * MEGABYTE
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        before = identity(store)
        commit(store, b"two", dict.fromkeys(map(str, range(9)), b"x" * 8 * MEGABYTE))
        assert identity(store)[0] != before[0]
        assert latest(store, "old") == (b"two", b"1")
        store.close()
        limit = memory_use("VmSize") + 30 * MEGABYTE
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        with pytest.raises(StorageFullError, match="address space"):
            open_store(path, "read")

    commit(store, b"one", {"old": b"1"})
    assert succeeds_in_child(child)


def test_a_reader_follows_a_file_that_outgrows_its_map(small_map, store):
    before = identity(store)
    assert succeeds_in_child(lambda: commit(store, b"one", {"a": bytes(4 * MEGABYTE)}))
    assert latest(store, "a") == (b"one", bytes(4 * MEGABYTE))
    assert identity(store)[0] != before[0]


def test_the_map_grows_only_between_snapshots(small_map, store):
    def read_until_done():
        while not done.wait(0.0001):
            assert latest(store, "first")[1] == b"x" * 100_000

    commit(store, b"", {"first": b"x" * 100_000})
    done, mappings = threading.Event(), set()
    with ThreadPoolExecutor(2) as pool:
        readers = [pool.submit(read_until_done) for _ in range(2)]
        try:
            for number in range(12):
                commit(store, b"", {str(number): bytes(MEGABYTE)})
                mappings.add(identity(store)[0])
        finally:
            done.set()
    assert [reader.exception() for reader in readers] == [None, None]
    assert len(mappings) > 2


def test_a_snapshot_that_stays_open_keeps_its_map(small_map, store, monkeypatch):
    monkeypatch.setattr(environment, "REMAP_PATIENCE", 0.01)
    commit(store, b"one", {"a": b"x" * 100_000})
    with store.snapshot() as snapshot:
        view = snapshot.get("strings", "a")
        with pytest.raises(StorageError, match="close the snapshot"):
            commit(store, b"two", {"b": bytes(4 * MEGABYTE)})
        assert view == b"x" * 100_000
        assert latest(store) == (b"one",)
    commit(store, b"two", {"b": bytes(4 * MEGABYTE)})
    assert latest(store) == (b"two",)


def test_an_immutable_store_gains_locks_when_a_writer_opens(path):
    open_store(path, "create").close()
    (path / "lock.mdb").unlink()
    with closing(open_store(path, "immutable")) as reader:
        assert not (path / "lock.mdb").exists()
        with closing(open_store(path, "write")) as writer:
            commit(writer, b"one")
        assert native(reader).flags()["lock"]
        assert latest(reader) == (b"one",)


def test_a_sound_file_that_ends_early_is_not_called_truncated(store, path):
    for number in range(3):
        commit(store, b"one", {str(number): b"1"})
    with native(store).begin(write=True) as transaction:
        transaction.put(b"brief", bytes(MEGABYTE))
        transaction.delete(b"brief")
    expected = (native(store).info()["last_pgno"] + 1) * native(store).stat()["psize"]
    store.close()
    if os.name == "nt":
        # Such a file comes from elsewhere, since here it is never shorter than its map.
        os.truncate(path / "data.mdb", expected - MEGABYTE // 2)
    assert (path / "data.mdb").stat().st_size < expected
    with closing(open_store(path, "read")) as reopened:
        assert latest(reopened) == (b"one",)


def test_overwritten_pages_are_reported_as_damage(store, path):
    commit(store, b"one", {"a": b"1"})
    start = 2 * native(store).stat()["psize"]
    store.close()
    data = (path / "data.mdb").read_bytes()
    (path / "data.mdb").write_bytes(data[:start].ljust(len(data), b"\0"))
    with pytest.raises(DamagedIndexError):
        latest(open_store(path, "read"), "a")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no way to replace an open file")
def test_swapping_the_data_file_under_an_open_store_is_refused(store, path):
    shutil.copy(path / "data.mdb", path / "copy")
    (path / "copy").replace(path / "data.mdb")
    with pytest.raises(StorageError, match="never swap"):
        open_store(path, "read")


def test_new_directories_are_synced(path, monkeypatch):
    synced = []
    monkeypatch.setattr(files, "sync_directory", synced.append)
    open_store(path / "inner", "create").close()
    assert synced == [str(path.parent), str(path), str(path / "inner")]


def test_a_lock_error_names_its_usual_causes():
    error = lmdb.LockError("mdb_txn_begin")
    error.code = errno.EAGAIN
    assert "PID namespace; network file systems" in str(translate(error, "index"))
