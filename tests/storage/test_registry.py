import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from edlsh_store.errors import (
    ClosedError,
    IndexNotFoundError,
    InvalidTypeError,
    InvalidValueError,
    StorageError,
)
from edlsh_store.storage import open_store
from edlsh_store.storage.conformance.helpers import commit, latest
from edlsh_store.storage.lmdb import LmdbStore


def test_an_unknown_scheme_lists_the_known_ones():
    with pytest.raises(InvalidValueError, match=r"s3://.*lmdb://, memory://, sqlite://"):
        open_store("s3://bucket", "create")


def test_a_plain_path_imports_no_other_backend(path):
    program = (
        "import sys; from edlsh_store.storage import open_store; before = set(sys.modules); "
        "open_store(open_store(sys.argv[1], 'create').url(), 'read'); "
        "print(*{'sqlite3', 'pytest', *{'importlib.metadata'} - before} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program, path]).split() == []


@pytest.mark.skipif(os.name == "nt", reason="Windows has no file names with a colon")
@pytest.mark.parametrize("location", ["C:\\names", "C:/names", "c://names", Path("a://b")])
def test_drive_letters_and_path_objects_are_paths(location, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with closing(open_store(location, "create")) as store:
        assert isinstance(store, LmdbStore)
    assert (tmp_path / location / "data.mdb").is_file()


@pytest.mark.skipif(os.name != "nt", reason="only Windows has drive letters")
def test_every_spelling_of_a_windows_path_names_one_store(scheme, tmp_path):
    path = tmp_path / "Ελλάδα 東京"
    with closing(open_store(f"{scheme}://{path}", "create")) as store:
        commit(store, b"one")
        drive, rest = path.as_posix().split(":")
        spellings = [f"/{drive}:{rest}", f"{drive.lower()}:{rest}".upper(), rf"\\?\{path}"]
        locations = [f"{scheme}://{spelling}" for spelling in spellings]
        if scheme == "lmdb":
            locations += path, str(path), f"{drive}:/{rest}"
        for location in locations:
            with closing(open_store(location, "write")) as same:
                commit(same, str(location).encode())
            assert latest(store) == (str(location).encode(),)


@pytest.mark.parametrize("slashes", ["//", "///"])
def test_a_url_reaches_an_absolute_path(scheme, slashes, tmp_path):
    path = tmp_path / "new folder" / "a b?c#d%20é".replace("?", "" if os.name == "nt" else "?")
    with closing(open_store(f"{scheme.upper()}:{slashes}{path}", "create")) as store:
        assert store.url() == f"{scheme}://{path}"
    assert list(path.parent.iterdir()) == [path]


def test_a_relative_address_survives_a_change_of_directory(scheme, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with closing(open_store(f"{scheme}://index", "create")) as store:
        monkeypatch.chdir(tmp_path.parent)
        with store.snapshot():
            commit(store, b"one")
        assert store.url() == f"{scheme}://{tmp_path / 'index'}"


@pytest.mark.parametrize(
    ("location", "mode", "error"),
    [
        ("", "create", InvalidValueError),
        ("sqlite://", "create", InvalidValueError),
        ("a\0b", "create", InvalidValueError),
        ("memory://", "append", InvalidValueError),
        (None, "create", InvalidTypeError),
    ],
)
def test_bad_arguments_are_refused(location, mode, error):
    with pytest.raises(error):
        open_store(location, mode)


@pytest.mark.parametrize(
    ("target", "complaint"), [("no_such_module:Store", "failed to load"), ("os:sep", "subclass")]
)
def test_a_broken_plugin_is_named(target, complaint, tmp_path, monkeypatch):
    metadata = tmp_path / "broken-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(f"[edlsh_store.storage]\nbroken = {target}\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(StorageError, match=f"{target}.*{complaint}"):
        open_store("broken://", "create")


def test_anonymous_memory_stores_are_separate():
    first, second = open_store("memory://", "create"), open_store("memory://", "create")
    commit(first, b"one")
    assert latest(second) == (None,)
    assert first.url() is None


def test_a_named_memory_store_ends_with_its_last_handle():
    first = open_store("memory://brief", "create")
    commit(first, b"one")
    second = open_store("memory://brief", "read")
    first.close()
    with closing(open_store("memory://brief", "read")) as third:
        assert latest(third) == (b"one",)
    second.close()
    with pytest.raises(IndexNotFoundError):
        open_store("memory://brief", "read")
    with pytest.raises(ClosedError):
        second.snapshot()
