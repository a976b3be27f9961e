"""Damage to a backend's own bookkeeping is reported, and never crashes the check."""

import os
import random
import shutil
import struct
from contextlib import closing

import pytest

from edlsh_store import DamagedIndexError, Index, cli
from edlsh_store.storage import open_store
from edlsh_store.storage.conformance.helpers import commit, latest
from tests.children import isolated, needs_fork, needs_robust_locks, succeeds_in_child
from tools import flips
from tools.flips_aim import targets

only_lmdb = pytest.mark.parametrize("scheme", ["lmdb"])
only_sqlite = pytest.mark.parametrize("scheme", ["sqlite"])


@pytest.fixture
def aims(url, tmp_path):
    """Make a closed index, and return the parts of its files by name."""
    with Index.create(url) as index:
        for number in range(6):
            index.add_many([f"string {number} {row}" for row in range(50)], ["x" * 200] * 50)
    return {target.name: target for target in targets(tmp_path)}


def assert_called_damaged(url, file, offset, bit, capfd):
    def child():
        assert cli.main(["check", url]) == 1

    flips.flip(file, offset, bit)
    isolated(child)
    [line] = capfd.readouterr().err.splitlines()
    assert "is damaged" in line
    flips.flip(file, offset, bit)


@only_lmdb
def test_a_flip_among_the_free_pages(url, aims, tmp_path, capfd):
    target, chance = aims["free list"], random.Random(0)
    for entry in chance.choices(target.ranges, k=8):
        # The page numbers follow a header, a key and a count.
        offset = chance.choice(entry[24::8])
        assert_called_damaged(url, tmp_path / target.file, offset, chance.randrange(8), capfd)


@only_lmdb
@pytest.mark.parametrize("byte", range(4))
def test_a_flip_in_the_size_of_a_large_value(url, aims, tmp_path, capfd, byte):
    target = aims["sizes of large values"]
    assert_called_damaged(url, tmp_path / target.file, target.ranges[0][byte], 6, capfd)


@only_lmdb
def test_a_flip_in_the_manifests_key_does_not_pass_for_an_empty_store(url, aims, tmp_path, capfd):
    target = aims["keys"]
    data = (tmp_path / target.file).read_bytes()
    [key] = [key for key in target.ranges if data[key.start : key.stop].endswith(b"/manifest")]
    assert_called_damaged(url, tmp_path / target.file, key[-1], 0, capfd)


@only_lmdb
def test_a_flip_in_any_field_of_an_areas_entry(url, aims, tmp_path, capfd):
    target = aims["catalog"]
    entry = target.ranges[0][-48:]
    for offset in [entry[2], entry[4], entry[6], *entry[8::8]]:
        assert_called_damaged(url, tmp_path / target.file, offset, 0, capfd)


@only_sqlite
def test_a_flip_in_the_schema_or_the_header(url, aims, path, capfd):
    data = path.read_bytes()
    for word, bit in [(b"TABLE head", 7), (b"generation", 7), (b"BLOB", 0), (b"EDLS", 0)]:
        assert_called_damaged(url, path, data.index(word), bit, capfd)
    write_version = 18
    assert_called_damaged(url, path, write_version, 2, capfd)


@only_lmdb
@pytest.mark.parametrize("commits", range(1, 5))
def test_no_flip_in_a_commits_number_brings_back_the_commit_before(store, url, path, commits):
    for number in range(1, commits + 1):
        commit(store, b"%d" % number)
    store.close()
    file = path / "data.mdb"
    (page_size,) = struct.unpack_from("I", file.read_bytes(), 40)
    for offset in (144, page_size + 144):
        for bit in range(4):
            flips.flip(file, offset, bit)
            try:
                with closing(open_store(url, "read")) as reopened:
                    assert latest(reopened) == (b"%d" % commits,)
                    with pytest.raises(DamagedIndexError), reopened.snapshot() as snapshot:
                        snapshot.verify_structure()
            except DamagedIndexError:
                pass
            flips.flip(file, offset, bit)


@only_lmdb
@needs_robust_locks
@pytest.mark.parametrize("others_open", [False, True])
def test_a_commit_that_its_killed_writer_never_announced_is_built_on(store, path, others_open):
    def die_before_announcing():
        commit(store, b"two", drop=["a"])
        # The lock file holds the number of the commit that new transactions start from.
        with (path / "lock.mdb").open("r+b") as table:
            transaction = store._environment.ready().native.begin(write=True)
            table.seek(table.read(64).index(struct.pack("Q", transaction.id() - 1), 8))
            table.write(struct.pack("Q", transaction.id() - 2))
            table.flush()
            os._exit(0)

    commit(store, b"one", {"a": b"1"})
    assert succeeds_in_child(die_before_announcing)
    with store.snapshot() as snapshot:
        assert snapshot.manifest() == b"one"
        snapshot.verify_structure()
    if others_open:
        assert succeeds_in_child(lambda: latest(store))
    with store.writer(0) as writer:
        assert (writer.manifest(), writer.get("strings", "a")) == (b"two", None)


@only_sqlite
@pytest.mark.parametrize("offset", [16, 100], ids=["header", "frame"])
def test_commits_that_drop_out_of_a_damaged_log(store, path, offset):
    for number in range(4):
        commit(store, b"%d" % number)
    copy = path.with_name("copy")
    for ending in ("", "-wal"):
        shutil.copy(f"{path}{ending}", f"{copy}{ending}")
    flips.flip(path.with_name("copy-wal"), offset, 0)
    with (
        closing(open_store(f"sqlite://{copy}", "read")) as damaged,
        damaged.snapshot() as snapshot,
        pytest.raises(DamagedIndexError, match="log"),
    ):
        snapshot.verify_structure()


@pytest.fixture
def small_sample(monkeypatch):
    monkeypatch.setattr(flips, "_FIRST_TEXTS", 150)
    monkeypatch.setattr(flips, "_TEXTS", flips._TEXTS[:210])


@needs_fork
def test_a_short_run_of_flips(scheme, small_sample):
    report = flips.run(scheme, 10)
    assert report.failures == []
    assert report.outcomes.total() == 10
    assert any(outcome == flips.REFUSED for _, outcome in report.outcomes)


@needs_fork
def test_the_verdict_catches_a_check_that_sees_nothing(small_sample, monkeypatch):
    monkeypatch.setattr(flips, "_check", lambda url: (0, ""))
    assert flips.run("lmdb", 10).failures
