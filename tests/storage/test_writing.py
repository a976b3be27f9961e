"""Staging, sweeping, full disks and the writer's lock, on both backends that use a disk."""

import os
import random
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from edlsh_store.errors import ClosedError, InvalidValueError, StorageFullError
from edlsh_store.storage import open_store
from edlsh_store.storage.conformance.helpers import commit, latest, read
from tests.children import needs_limits, needs_proc, paused_child, succeeds_in_child
from tests.signals import press_ctrl_c
from tests.storage.support import blobs_on_disk, memory_use


def test_a_blob_dropped_while_buffered_never_reaches_the_disk(store, small_buffer, tmp_path):
    with store.writer(0) as writer:
        for number in range(100):
            writer.put("strings", str(number), b"fleeting" * 1000)
            writer.drop("strings", str(number))
        writer.commit(b"one")
    store.close()
    files = [file for file in tmp_path.rglob("*") if file.is_file()]
    assert files
    assert not any(b"fleeting" in file.read_bytes() for file in files)


def test_the_next_writer_sweeps_up_after_a_killed_one(store, small_buffer):
    def stage(pause):
        writer = store.writer(0)
        writer.put("strings", "a", bytes(20_000))
        writer.put("postings", "b", bytes(20_000))
        pause()

    commit(store, b"one", {"kept": bytes(20_000)})
    with paused_child(stage):
        assert blobs_on_disk(store) == 3
    store.writer(5).close()
    assert blobs_on_disk(store) == 1


def test_random_writes_agree_with_a_dict(store, small_buffer):
    chance, names, committed = random.Random(0), "abcdef", {}
    for _ in range(60):
        pending = dict(committed)
        with store.writer(0) as writer:
            for name in chance.choices(names, k=10):
                if pending.pop(name, None) is None:
                    pending[name] = chance.randbytes(chance.choice([0, 50, 6000, 12_000]))
                    writer.put("strings", name, pending[name])
                else:
                    writer.drop("strings", name)
                assert [read(writer, name) for name in names] == [*map(pending.get, names)]
                assert latest(store, *names)[1:] == tuple(map(committed.get, names))
            if chance.random() < 0.7:
                writer.commit(b"")
                committed = pending
                assert blobs_on_disk(store) == len(committed)


@needs_proc
def test_a_large_write_needs_little_memory(store, monkeypatch):
    def child():
        before = memory_use("RssAnon")
        with store.writer(0) as writer:
            for number in range(100):
                writer.put("postings", str(number), b"x" * (1 << 20))
            assert memory_use("RssAnon") - before < 30 << 20
            writer.commit(b"one")

    monkeypatch.setattr("edlsh_store.storage.plumbing.writers.STAGE_BYTES", 4 << 20)
    assert succeeds_in_child(child)
    assert blobs_on_disk(store) == 100


@needs_limits
@pytest.mark.parametrize("limit", [1 << 20, (1 << 20) + 1000])
@pytest.mark.parametrize("buffer", [100_000, 1 << 25])
def test_a_full_disk_loses_nothing_and_a_retry_works(store, url, limit, buffer, monkeypatch):
    import resource

    blobs = {str(number): os.urandom(200_000) for number in range(20)}

    def child():
        original = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, original[1]))
        for _ in range(2):
            with pytest.raises(StorageFullError, match="no room"):
                commit(store, b"two", blobs, drop=["old"])
            assert latest(open_store(url, "read"), "old", "0") == (b"one", b"1", None)
        resource.setrlimit(resource.RLIMIT_FSIZE, original)
        commit(store, b"two", blobs, drop=["old"])

    monkeypatch.setattr("edlsh_store.storage.plumbing.writers.STAGE_BYTES", buffer)
    commit(store, b"one", {"old": b"1"})
    assert succeeds_in_child(child)
    assert latest(store, "old", *blobs) == (b"two", None, *blobs.values())


def test_an_idle_reader_does_not_make_the_files_grow(store, url, tmp_path):
    def churn(numbers):
        for number in numbers:
            commit(store, b"", {str(number): bytes(50_000)}, drop=[str(number - 1)])
        return sum(file.stat().st_size for file in tmp_path.rglob("*"))

    reader = open_store(url, "read")
    latest(reader)
    assert churn(range(100)) * 1.1 > churn(range(100, 250))
    reader.close()


def test_another_thread_may_not_continue_a_write(store):
    with ThreadPoolExecutor(1) as pool, store.writer(0) as writer:
        assert isinstance(pool.submit(writer.commit, b"one").exception(), InvalidValueError)
        writer.commit(b"two")
    assert latest(store) == (b"two",)


@pytest.mark.parametrize("name", ["", "a/b", "~a", "é", "a\n", "x" * 201])
def test_illegal_names_are_refused(store, name):
    with store.writer(0) as writer, pytest.raises(InvalidValueError, match="ASCII"):
        writer.put("meta", name, b"")


def test_what_has_ended_refuses_use(store):
    with store.snapshot() as snapshot, store.writer(0) as writer:
        writer.commit(b"one")
        with pytest.raises(ClosedError):
            writer.commit(b"two")
    store.close()
    uses = [snapshot.version, snapshot.manifest, writer.manifest, store.snapshot]
    for use in [*uses, lambda: snapshot.get("meta", "a"), lambda: store.writer(0)]:
        with pytest.raises(ClosedError):
            use()


def test_a_write_may_finish_after_its_store_closes(store, url):
    commit(store, b"one", {"a": b"1"})
    with store.writer(0) as writer:
        store.close()
        assert read(writer, "a") == b"1"
        writer.commit(b"two")
    assert latest(open_store(url, "read")) == (b"two",)


def test_a_forgotten_writer_frees_the_lock(store):
    store.writer(0).put("strings", "a", b"1")
    with store.writer(0) as writer:
        assert read(writer, "a") is None


def test_a_busy_thread_does_not_starve_another_writer(store):
    def write_until_done():
        while not done.is_set():
            commit(store, b"busy")

    done = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        busy = pool.submit(write_until_done)
        try:
            for _ in range(20):
                time.sleep(0.001)
                store.writer(5).close()
        finally:
            done.set()
    assert busy.exception() is None


@pytest.mark.parametrize("holder", ["thread", "process"])
def test_ctrl_c_ends_the_wait_for_the_lock(store, holder):
    def hold(pause):
        with store.writer(0):
            pause()

    def wait():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(0.05, press_ctrl_c).start()
        with pytest.raises(KeyboardInterrupt):
            store.writer(float("inf"))

    def child():
        if holder == "thread":
            hold(wait)
        else:
            with paused_child(hold):
                wait()
        commit(store, b"one")

    assert succeeds_in_child(child)
    assert latest(store) == (b"one",)
