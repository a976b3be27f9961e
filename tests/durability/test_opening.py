"""A missing, foreign, truncated or newer index gets an error that says which."""

import os
import shutil
import sqlite3
import struct
from contextlib import closing

import pytest

from edlsh_store import (
    ClosedError,
    DamagedIndexError,
    FormatVersionError,
    Index,
    IndexExistsError,
    IndexNotFoundError,
    NotAnIndexError,
    StorageError,
)
from edlsh_store.storage import open_store
from tests.durability.support import TEXTS, assert_holds, on_disk
from tools.damage import MANIFEST, resealed


def assert_refused(url, error, complaint):
    for attempt in (
        lambda: Index.open(url),
        lambda: Index.open(url, readonly=True),
        lambda: Index.create(url, exist_ok=True),
    ):
        with pytest.raises(error, match=complaint):
            attempt()


def rewrite_manifest(url, change):
    with closing(open_store(url, "write")) as store, store.writer(1) as writer:
        writer.commit(change(writer.manifest()))


def test_opening_a_missing_index_creates_nothing(url, tmp_path):
    for readonly in False, True:
        with pytest.raises(IndexNotFoundError, match="no index"):
            Index.open(url, readonly=readonly)
    assert list(tmp_path.iterdir()) == []


def test_a_creation_that_died_before_its_commit_can_be_repeated(url):
    with closing(open_store(url, "create")):
        with pytest.raises(IndexNotFoundError):
            Index.open(url)
        with Index.create(url) as index:
            assert index.add("first") == 0


def test_creating_again_harms_nothing(index, url):
    with pytest.raises(IndexExistsError, match="exist_ok"):
        Index.create(url)
    assert_holds(index, TEXTS)


@on_disk
def test_a_foreign_file_is_refused_and_left_alone(url, tmp_path):
    (tmp_path / "index").write_text("a shopping list\n" * 999)
    assert_refused(url, NotAnIndexError, r"not an (edlsh )?index")
    assert os.listdir(tmp_path) == ["index"]
    assert (tmp_path / "index").read_text() == "a shopping list\n" * 999


def test_another_programs_database_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "theirs")) as connection:
        connection.execute("CREATE TABLE theirs (x)")
    for location in f"sqlite://{tmp_path}/theirs", tmp_path:
        assert_refused(location, NotAnIndexError, r"not an (edlsh )?index")


def test_a_foreign_manifest_is_refused(index, url):
    rewrite_manifest(url, lambda manifest: b"something else entirely")
    assert_refused(url, NotAnIndexError, r"not an (edlsh )?index")


@pytest.mark.parametrize(("backend", "file"), [("lmdb", "index/data.mdb"), ("sqlite", "index")])
@pytest.mark.parametrize("share", [0.01, 0.5, 0.9])
def test_a_truncated_file_is_refused(index, url, tmp_path, file, share):
    index.close()
    os.truncate(tmp_path / file, int(share * (tmp_path / file).stat().st_size))
    assert_refused(url, DamagedIndexError, "truncated")


def test_a_newer_format_is_refused_even_by_an_open_handle(index, url):
    def newer(contents):
        return contents[:8] + struct.pack("<I", 99) + b"a layout yet to be invented"

    rewrite_manifest(url, lambda manifest: resealed(MANIFEST, manifest, newer))
    assert_refused(url, FormatVersionError, "format 99.*upgrade")
    for call in lambda: len(index), lambda: index.add("new"):
        with pytest.raises(FormatVersionError):
            call()


def test_an_open_handle_notices_that_another_index_has_replaced_its_own(index, url):
    stranger = Index.create("memory://", casefold=True)._manifest().encoded
    rewrite_manifest(url, lambda manifest: stranger)
    with pytest.raises(ClosedError, match="replaced"):
        index.search("a", 1)


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot remove an open file")
@pytest.mark.parametrize("scheme", ["lmdb", "sqlite"])
def test_a_write_to_removed_files_is_not_acknowledged(tmp_path, scheme):
    location = f"{scheme}://{tmp_path}/place/index"
    with Index.create(location) as old:
        old.add("before")
        shutil.rmtree(tmp_path / "place")
        with Index.create(location) as new:
            with pytest.raises(StorageError, match="removed or replaced"):
                old.add("lost")
            assert len(new) == 0
