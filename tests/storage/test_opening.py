"""Missing, foreign, damaged and read-only stores each get their own answer."""

import os
import shutil
import sqlite3
import sys
import tempfile
import warnings
from contextlib import closing
from pathlib import Path

import lmdb
import pytest

from edlsh_store.errors import (
    DamagedIndexError,
    IndexNotFoundError,
    NotAnIndexError,
    ReadOnlyError,
    StorageError,
)
from edlsh_store.storage import open_store
from edlsh_store.storage.conformance.helpers import advance, commit, latest, whole_generation
from tests.children import IS_WINE, exit_code, needs_fork, start_child, succeeds_in_child

MODES = ["create", "write", "read", "immutable"]


def contents(directory):
    """Every file's bytes, except those of LMDB's table of readers."""
    return {
        file: file.is_file() and file.name != "lock.mdb" and file.read_bytes()
        for file in directory.rglob("*")
    }


def assert_refused(url, directory, error, message, modes=MODES):
    before = contents(directory)
    for mode in modes:
        with pytest.raises(error, match=message):
            open_store(url, mode)
    assert contents(directory) == before


def test_a_missing_store(url, tmp_path):
    assert_refused(url, tmp_path, IndexNotFoundError, "does not exist", MODES[1:])


def test_an_empty_place_is_used_only_by_create(scheme, url, path, tmp_path):
    path.mkdir() if scheme == "lmdb" else path.touch()
    assert_refused(url, tmp_path, IndexNotFoundError, "is empty", MODES[1:])
    with closing(open_store(url, "create")) as store:
        assert latest(store) == (None,)


@pytest.mark.parametrize("text", ["x", "a list of names\n" * 1000])
def test_a_plain_file(url, path, tmp_path, text):
    path.write_text(text)
    assert_refused(url, tmp_path, NotAnIndexError, r"is a file|not a SQLite database")
    assert_refused(f"{url}/below", tmp_path, NotAnIndexError, "under")


def test_a_directory_of_other_files(url, path, tmp_path):
    path.mkdir()
    (path / "notes.txt").write_text("mine")
    assert_refused(url, tmp_path, NotAnIndexError, r"notes\.txt|is a directory")


@pytest.mark.parametrize("has_lock_file", [True, False])
@pytest.mark.parametrize("engine", [0, 1])
def test_another_programs_lmdb(path, tmp_path, has_lock_file, engine):
    if engine and IS_WINE:
        pytest.skip("Wine cannot grow a mapped section, as the newer engine needs")
    with (
        lmdb.open(str(path), lock=has_lock_file, lib_version=engine) as other,
        other.begin(write=True) as transaction,
    ):
        transaction.put(b"key", b"value")
    assert_refused(path, tmp_path, NotAnIndexError, r"other program|not an LMDB 0\.9")


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_another_programs_sqlite(path, tmp_path, journal):
    with closing(sqlite3.connect(path)) as other:
        other.executescript(f"PRAGMA journal_mode = {journal}; CREATE TABLE blobs (x)")
    assert_refused(f"sqlite://{path}", tmp_path, NotAnIndexError, "other program")


@pytest.mark.parametrize("keep", [100, 5000, 100_000, -100])
def test_a_truncated_store(scheme, store, url, path, tmp_path, keep):
    commit(store, b"one", {"a": os.urandom(200_000)})
    store.close()
    file = path / "data.mdb" if scheme == "lmdb" else path
    os.truncate(file, keep % file.stat().st_size)
    assert_refused(url, tmp_path, DamagedIndexError, "truncated")


def test_an_emptied_data_file_is_not_started_afresh(path, tmp_path):
    open_store(path, "create").close()
    os.truncate(path / "data.mdb", 0)
    assert_refused(path, tmp_path, DamagedIndexError, "is empty")


def test_an_interrupted_creation_can_be_repeated(path):
    path.mkdir()
    (path / "data.mdb.new").write_bytes(b"half")
    open_store(path, "create").close()
    assert {file.name for file in path.iterdir()} - {"writer.lock"} == {"data.mdb", "lock.mdb"}


def test_processes_may_race_to_create(url):
    def create_and_write():
        with closing(open_store(url, "create")) as store, store.writer(30) as writer:
            advance(writer)

    children = [start_child(create_and_write) for _ in range(6)]
    assert [exit_code(child) for child in children] == [0] * 6
    with closing(open_store(url, "read")) as store:
        assert whole_generation(store) == 6


def test_a_process_may_open_as_the_only_other_closes(url):
    def open_and_close():
        for mode in ["read", "write"] * 100:
            open_store(url, mode).close()

    open_store(url, "create").close()
    children = [start_child(open_and_close) for _ in range(2)]
    assert [exit_code(child) for child in children] == [0, 0]


@pytest.mark.parametrize("first_mode", ["read", "write"])
def test_one_process_reads_and_writes_in_either_order(store, url, first_mode):
    commit(store, b"one")
    store.close()
    second_mode = "write" if first_mode == "read" else "read"
    with closing(open_store(url, first_mode)) as first, first.snapshot() as early:
        with closing(open_store(url.replace("index", "./index"), second_mode)) as second:
            commit(first if first_mode == "write" else second, b"two")
            assert latest(first) == latest(second) == (b"two",)
        assert early.manifest() == b"one"
        assert latest(first) == (b"two",)


@needs_fork
def test_a_child_notices_that_the_store_was_replaced(store, url, path):
    def child():
        with pytest.raises(StorageError, match="replaced"):
            store.snapshot()

    path.rename(path.with_name("old"))
    path.mkdir()
    (path / "data.mdb").touch()
    assert succeeds_in_child(child)


@pytest.fixture
def read_only_url(scheme):
    # Outside pytest's directory, which other users cannot enter.
    directory = Path(tempfile.mkdtemp())
    url = f"{scheme}://{directory}/index"
    with closing(open_store(url, "create")) as store:
        commit(store, b"one", {"a": b"1"})
    entries = [directory, *directory.rglob("*")]
    for entry in entries:
        entry.chmod(0o555 if entry.is_dir() else 0o444)
    yield url
    for entry in entries:
        entry.chmod(0o700)
    shutil.rmtree(directory)


def test_a_read_only_directory(read_only_url):
    def child():
        if os.name != "nt" and os.getuid() == 0:
            os.setuid(65534)
        warnings.simplefilter("error")
        with closing(open_store(read_only_url, "immutable")) as store:
            assert latest(store, "a") == (b"one", b"1")
        with pytest.warns(RuntimeWarning, match="nobody writes.*immutable=True") as caught:
            store = open_store(read_only_url, "read")
        assert caught[0].filename == sys._getframe().f_code.co_filename
        assert latest(store, "a") == (b"one", b"1")
        for mode in ("create", "write"):
            with pytest.raises(ReadOnlyError):
                open_store(read_only_url, mode)

    assert succeeds_in_child(child)
