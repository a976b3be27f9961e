"""An index is shared by processes: opened twice, forked, pickled and read-only."""

import multiprocessing
import os
import pickle
import tempfile
import threading
from pathlib import Path

import pytest

from edlsh_store import ClosedError, Index, InvalidValueError, ReadOnlyError, WriterTimeoutError
from tests.children import exiting, fork, needs_fork, partner, succeeded, succeeds_in_child
from tests.durability.support import PATIENCE, TEXTS, assert_holds, on_disk
from tests.support import location_on

NOBODY = 65534


@on_disk
def test_a_reader_sees_each_commit_and_never_waits_for_the_writer(index, url, small):
    def read(writer):
        with Index.open(url, readonly=True, timeout=0) as reader:
            while texts := writer.recv():
                assert_holds(reader, texts)
                with Index.create(url, exist_ok=True, timeout=0) as newcomer:
                    assert len(newcomer) == len(texts)
                writer.send("seen")

    texts = list(TEXTS)
    with partner(read) as reader:
        for added in ["one"], TEXTS[:400], ["two"]:
            with index.transaction():
                index.add_many(added)
                index.compact()
                reader.send(texts)
                assert reader.recv() == "seen"
            texts += added
            reader.send(texts)
            assert reader.recv() == "seen"
        reader.send(None)


@on_disk
def test_a_writer_in_another_process_times_out_then_gets_its_turn(index, url):
    def write(first):
        with Index.open(url, timeout=0.05) as second:
            first.recv()
            with pytest.raises(WriterTimeoutError, match="timeout"):
                second.add("never")
            first.send("timed out")
            first.recv()
            second.add("second")

    with partner(write) as second:
        with index.transaction():
            index.add("first")
            second.send("holding")
            second.recv()
        second.send("released")
    assert_holds(index, [*TEXTS, "first", "second"])


@on_disk
def test_processes_that_race_to_create_and_write_share_one_index(url):
    def write(parent):
        parent.recv()
        with Index.create(url, exist_ok=True, timeout=PATIENCE) as index:
            parent.send([index.add(str(os.getpid())) for _ in range(15)])

    with partner(write) as a, partner(write) as b, partner(write) as c:
        for writer in a, b, c:
            writer.send("go")
        assert sorted(a.recv() + b.recv() + c.recv()) == list(range(45))
    with Index.open(url) as index:
        assert len(index) == 45


@needs_fork
def test_parent_and_child_both_work_after_a_fork(index, backend):
    def child():
        assert_holds(index, TEXTS)
        index.add("child's")
        assert_holds(index, [*TEXTS, "child's"])
        index.close()

    assert_holds(index, TEXTS)
    assert succeeds_in_child(child)
    index.add("parent's")
    shared = [] if backend == "memory" else ["child's"]
    assert_holds(index, [*TEXTS, *shared, "parent's"])


def churn(index):
    """Free all the pages of the first state, and write enough to reuse them."""
    for _ in range(4):
        index.delete_many([record.id for record in index])
        index.add_many(text[::-1] for text in TEXTS)


@needs_fork
def test_a_child_may_leave_its_parents_snapshot(index, url):
    with exiting():
        with index.snapshot():
            assert_holds(index, TEXTS)
            if child := fork():
                assert succeeded(child)
                with Index.open(url) as other:
                    churn(other)
            assert_holds(index, TEXTS)
        assert len(index) == len(TEXTS)
        index.close()


@needs_fork
def test_a_child_neither_sees_nor_commits_its_parents_transaction(index, url):
    with exiting():
        parent = os.getpid()
        try:
            with index.transaction():
                index.add("uncommitted")
                if child := fork():
                    assert succeeded(child)
                    with Index.open(url) as other:
                        assert_holds(other, TEXTS)
                else:
                    assert_holds(index, TEXTS)
        except ClosedError:
            assert os.getpid() != parent
        else:
            assert os.getpid() == parent
    assert_holds(index, [*TEXTS, "uncommitted"])


@needs_fork
@on_disk
def test_a_child_forked_in_a_transaction_writes_after_its_parent(index):
    with exiting(), index.transaction():
        index.add("parent's")
        if (child := fork()) == 0:
            index.add("child's")
            os._exit(0)
    assert succeeded(child)
    assert_holds(index, [*TEXTS, "parent's", "child's"])


@needs_fork
def test_a_suspended_join_stays_its_parents(index):
    def child():
        with pytest.raises(ClosedError):
            next(join)
        assert sum(len(batch.left) for batch in index.join(2)) == expected

    expected = sum(len(batch.left) for batch in index.join(2))
    join = index.join(2)
    first = next(join)
    assert succeeds_in_child(child)
    churn(index)
    assert sum(len(batch.left) for batch in [first, *join]) == expected


@needs_fork
@pytest.mark.parametrize("backend", ["lmdb"])
def test_a_child_forked_by_a_callback_cannot_go_on_reading_its_parents_map(index):
    children = []

    def fork_once(done, total):
        if not children:
            children.append(fork())

    with exiting():
        try:
            index.search_many(TEXTS * 30, 1, progress=fork_once)
        except ClosedError:
            assert children == [0]
        else:
            assert children != [0]
            assert succeeded(children[0])
        assert_holds(index, TEXTS)


@needs_fork
def test_forking_beside_busy_threads(index):
    stop, finished = threading.Event(), []

    def repeat(call):
        while not stop.is_set():
            call()
        finished.append(call)

    def child():
        assert index.nearest(TEXTS[9])[0].text == TEXTS[9]
        index.add("child's")
        index.check()

    calls = lambda: index.search(TEXTS[0], 9), lambda: index.delete(index.add("thread's"))
    threads = [threading.Thread(target=repeat, args=[call]) for call in calls]
    for thread in threads:
        thread.start()
    try:
        assert all(succeeds_in_child(child) for _ in range(5))
    finally:
        stop.set()
        for thread in threads:
            thread.join()
    assert len(finished) == 2


@on_disk
def test_bound_methods_pickle_to_a_spawned_pool_as_read_only(index):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        found = pool.map_async(index.nearest, TEXTS[:8]).get(PATIENCE)
        assert found == [index.nearest(query) for query in TEXTS[:8]]
        with pytest.raises(ReadOnlyError):
            pool.apply_async(index.add, ["new"]).get(PATIENCE)


def test_a_memory_index_refuses_to_be_pickled():
    with pytest.raises(InvalidValueError, match="back it up"):
        pickle.dumps(Index.create("memory://"))


@pytest.mark.parametrize("scheme", ["", "sqlite://"])
def test_one_path_has_two_independent_handles(scheme, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    one = Index.create(f"{scheme}ix")
    with Index.open(f"{scheme}./ix") as other:
        one.add_many(TEXTS)
        with other.snapshot():
            assert_holds(other, TEXTS)
            one.close()
            assert_holds(other, TEXTS)
        monkeypatch.chdir("/")
        other.add("new")
        with pickle.loads(pickle.dumps(other)) as third:
            assert_holds(third, [*TEXTS, "new"])


@on_disk
def test_an_index_opens_from_a_read_only_directory(backend):
    def read():
        if os.name != "nt" and os.getuid() == 0:
            os.setgid(NOBODY)
            os.setuid(NOBODY)
        with Index.open(url, immutable=True) as index:
            assert_holds(index, TEXTS)
        with pytest.warns(RuntimeWarning, match="without locks"):
            index = Index.open(url, readonly=True)
        assert_holds(index, TEXTS)
        with pytest.raises(ReadOnlyError):
            Index.open(url)

    # Not tmp_path, whose parents another user may not enter.
    with tempfile.TemporaryDirectory() as directory:
        url = location_on(backend, directory)
        with Index.create(url) as index:
            index.add_many(TEXTS)
            assert_holds(index, TEXTS)
        paths = sorted(Path(directory).rglob("*"))
        for path in Path(directory), *paths:
            path.chmod(0o555 if path.is_dir() else 0o444)
        assert succeeds_in_child(read)
        assert sorted(Path(directory).rglob("*")) == paths
