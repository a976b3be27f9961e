"""On Windows a map is as long as its file, so the file must gain room, and give it back."""

import os
from contextlib import closing

import lmdb
import pytest

from edlsh_store.errors import StorageFullError
from edlsh_store.storage import open_store
from edlsh_store.storage.conformance.helpers import commit, latest
from edlsh_store.storage.lmdb import room
from edlsh_store.storage.lmdb.failures import translate
from tests.children import partner

MEGABYTE = 1 << 20
pytestmark = pytest.mark.parametrize("scheme", ["lmdb"])


def length(path):
    return (path / "data.mdb").stat().st_size


def test_a_closed_store_is_as_long_as_its_data_however_often_it_is_opened(store, path):
    commit(store, b"one", {"a": bytes(MEGABYTE)})
    store.close()
    closed = length(path)
    assert MEGABYTE < closed < 1.1 * MEGABYTE
    for mode in ["read", "immutable", "write"] * 3:
        open_store(path, mode).close()
        assert length(path) == closed


def test_a_reader_cuts_nothing_off(store, path):
    store.close()
    with (path / "data.mdb").open("ab") as file:
        file.write(b"pages that a damaged header hides")
    before = (path / "data.mdb").read_bytes()
    open_store(path, "read").close()
    assert (path / "data.mdb").read_bytes() == before


def test_a_first_write_has_room_beside_a_snapshot(store):
    with store.snapshot() as snapshot:
        commit(store, b"one", {"a": bytes(8 * MEGABYTE)})
        assert snapshot.manifest() is None


def test_closing_cuts_nothing_from_under_another_process(store, url, path):
    def write(parent):
        with closing(open_store(url, "write")) as other:
            parent.send("open")
            parent.recv()
            commit(other, b"two", {"b": b"x" * 8 * MEGABYTE})

    with partner(write) as other:
        other.recv()
        commit(store, b"one")
        before = length(path)
        store.close()
        assert length(path) == before
        other.send("closed")
    assert length(path) < 9 * MEGABYTE
    with closing(open_store(url, "read")) as reopened:
        assert latest(reopened, "b") == (b"two", b"x" * 8 * MEGABYTE)


def test_writers_that_take_turns_do_not_each_add_room(url, path, monkeypatch):
    def write(parent):
        with closing(open_store(url, "write")) as other:
            while name := parent.recv():
                commit(other, b"", {name: bytes(MEGABYTE)})
                parent.send("written")

    monkeypatch.setattr(room, "HEADROOM", MEGABYTE)
    with closing(open_store(url, "create")) as store, partner(write) as other:
        for turn in range(1, 9):
            commit(store, b"", {f"ours-{turn}": bytes(MEGABYTE)})
            other.send(f"theirs-{turn}")
            other.recv()
            assert length(path) < (3 * turn + 3) * MEGABYTE
        other.send(None)


@pytest.mark.skipif(os.name != "nt", reason="these are Windows' codes")
@pytest.mark.parametrize(("code", "is_full"), [(112, True), (39, True), (8, True), (28, False)])
def test_windows_codes_are_not_taken_for_errno(scheme, tmp_path, code, is_full):
    error = lmdb.Error("mdb_txn_commit")
    error.code = code
    assert isinstance(translate(error, str(tmp_path)), StorageFullError) == is_full
