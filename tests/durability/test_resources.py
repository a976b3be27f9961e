"""A full disk, a small address space, and months of churn."""

import random
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from edlsh_store import Index, IndexNotFoundError, StorageError, StorageFullError
from edlsh_store.storage.lmdb import room
from tests.children import needs_limits, needs_proc, partner, succeeds_in_child
from tests.durability.support import TEXTS, assert_holds, assert_no_stray_blobs, on_disk
from tests.support import location_on

if sys.platform != "win32":
    import resource

pytestmark = on_disk

BULKY = [bytes(4000)] * len(TEXTS)


def size_of(directory):
    return sum(path.stat().st_size for path in directory.rglob("*") if path.is_file())


@contextmanager
def limited(kind, limit):
    """For children only: the limit would apply to pytest's own files and memory too."""
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (limit, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(kind, before)


def full_disk(limit=1 << 20):
    return limited(resource.RLIMIT_FSIZE, limit)


@needs_limits
@pytest.mark.parametrize("staged", [False, True])
def test_a_full_disk_loses_nothing_and_a_retry_works(index, staged, request):
    def write():
        with index.transaction():
            index.add("first")
            index.add_many(TEXTS, BULKY)

    def child():
        with full_disk():
            for attempt in write, lambda: index.add_many(TEXTS, BULKY):
                with pytest.raises(StorageFullError):
                    attempt()
                assert_holds(index, TEXTS)
        write()

    if staged:
        request.getfixturevalue("small")
    assert succeeds_in_child(child)
    assert_holds(index, [*TEXTS, "first", *TEXTS])
    assert_no_stray_blobs(index)


@needs_limits
def test_a_transaction_that_ignores_a_full_disk_commits_nothing(index, small):
    def child():
        with pytest.raises(StorageError, match="whole transaction again"), index.transaction():
            index.delete(0)
            with full_disk(), pytest.raises(StorageFullError):
                index.add_many(TEXTS, BULKY)
        assert_holds(index, TEXTS)
        index.add_many(TEXTS, BULKY)

    assert succeeds_in_child(child)
    assert_holds(index, TEXTS * 2)
    assert_no_stray_blobs(index)


@needs_limits
def test_compaction_and_backup_survive_a_full_disk(index, backend, tmp_path):
    target = location_on(backend, tmp_path, "copy")
    index.add_many(TEXTS[:200], [bytes(12_000)] * 200)

    def child():
        with full_disk():
            for attempt in index.compact, lambda: index.backup(target):
                with pytest.raises(StorageFullError):
                    attempt()
        with pytest.raises(IndexNotFoundError):
            Index.open(target)
        index.compact()
        index.backup(target)

    assert succeeds_in_child(child)
    with Index.open(target) as copy:
        assert_holds(copy, TEXTS + TEXTS[:200])
        assert len(copy.stats().segments) == 1


@needs_proc
def test_an_index_grows_under_an_address_space_limit(url, small, monkeypatch):
    monkeypatch.setattr(room, "HEADROOM", 1 << 20)
    rounds, payload = 5, bytes(10_000)

    def small_address_space():
        pages = int(Path("/proc/self/statm").read_text().split()[0])
        return limited(resource.RLIMIT_AS, pages * resource.getpagesize() + (512 << 20))

    def write(reader):
        with small_address_space(), Index.create(url) as index:
            for count in range(1, rounds + 1):
                with index.transaction():
                    index.add_many(TEXTS[:300], [payload] * 300)
                    assert_holds(index, TEXTS[:300] * count)
                assert_holds(index, TEXTS[:300] * count)
                reader.send(count)
                reader.recv()

    def read():
        with partner(write) as writer, small_address_space():
            index = None
            for _ in range(rounds):
                count = writer.recv()
                index = index or Index.open(url, readonly=True)
                assert_holds(index, TEXTS[:300] * count)
                writer.send("seen")

    assert succeeds_in_child(read)


def test_endless_adding_and_deleting_levels_off_beside_an_idle_reader(index, url, tmp_path):
    def idle(writer):
        with Index.open(url, readonly=True) as reader:
            assert_holds(reader, TEXTS)
            next(reader.join(1))
            suspended = iter(reader)
            next(suspended)
            writer.send("idle")
            writer.recv()
            assert_holds(reader, TEXTS)

    rng, sizes = random.Random(0), []
    with partner(idle) as reader:
        reader.recv()
        for _ in range(400):
            index.delete_many(index.add_many([rng.randbytes(12).hex() for _ in range(100)]))
            sizes.append(size_of(tmp_path))
        reader.send("wake")
    # The strings of the later half alone take half a megabyte.
    assert max(sizes[200:]) <= max(sizes[:200]) + (64 << 10)
    assert_no_stray_blobs(index)
