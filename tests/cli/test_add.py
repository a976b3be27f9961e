import gzip
import json
import math
import os
import shutil
from pathlib import Path

import pytest
from msgpack import ExtType, Timestamp

from edlsh_store import Index, Record, StorageError
from edlsh_store.cli.jobs.opening import index_for_adding
from tests.cli.conftest import save


def stored(location="ix"):
    with Index.open(location, readonly=True) as index:
        return list(index)


def test_add_creates_then_appends(edlsh):
    save("a.txt", "one\ntwo\n")
    save("b.csv", "text,cc\nthree,NA\n")
    assert edlsh("add", "ix", "a.txt").out == "Added 2 strings; ix holds 2.\n"
    assert edlsh("add", "ix", "b.csv", "-", stdin="four").out == "Added 2 strings; ix holds 4.\n"
    assert stored()[1:] == [(1, "two", None), (2, "three", {"cc": "NA"}), (3, "four", None)]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("content", "flags", "payload"),
    [
        ("ACGT\n", [], None),
        ("s,n\nACGT,1\n", ["--column", "s"], {"n": "1"}),
        ("s\tn\nACGT\t1\n", ["--column", "s"], {"n": "1"}),
        ("1:ACGT\n", ["--delimiter", ":", "--header", "0", "--column", "2"], {"1": "1"}),
        ('{"s": "ACGT", "n": 1}\n', ["--column", "s"], {"n": 1}),
        (">r\nAC\nGT\n", [], {"name": "r"}),
        ("@r\nACGT\n+\nIIII\n", [], {"name": "r"}),
    ],
)
def test_every_format_comes_through_a_pipe(edlsh, pack, content, flags, payload):
    edlsh("add", "ix", "-", *flags, stdin=pack(content.encode()))
    assert stored() == [(0, "ACGT", payload)]


def test_columns_stay_in_step_over_many_batches(edlsh):
    rows = "".join(f"{3 * n},t{n},p{n}\n" for n in range(9000))
    edlsh("add", "ix", "-", "--column", "t", "--id-column", "k", stdin="k,t,p\n" + rows)
    assert stored() == [(3 * n, f"t{n}", {"p": f"p{n}"}) for n in range(9000)]


def test_guesses_go_to_standard_error(edlsh):
    outcome = edlsh("add", "ix", "-", stdin="café\n\nolé\n".encode("cp1252"))
    assert "standard input: not UTF-8, so read as cp1252" in outcome.err
    assert "skipped 1 empty line (line 2)" in outcome.err


def test_settings_are_stored_and_not_overwritten(edlsh):
    flags = ["--max-radius", 1, "--casefold", "--normalize", "none", "--method", "exact"]
    edlsh("add", "ix", "-", *flags, stdin="a")
    edlsh("add", "ix", "-", stdin="b")
    assert "max_radius" in edlsh("add", "ix", "-", "--max-radius", 2, stdin="c", code=1).err
    settings = json.loads(edlsh("info", "ix", "--format", "jsonl").out)["settings"]
    wanted = {"max_radius": 1, "casefold": True, "normalize": None, "method": "exact"}
    assert wanted.items() <= settings.items()
    assert len(stored()) == 2


def test_a_failed_file_adds_nothing_from_any_file(edlsh):
    edlsh("add", "ix", "-", stdin="kept")
    save("good.txt", "good\n")
    save("bad.txt", "fine\n\n" * 5000 + "x" * 100_001 + "\n")
    outcome = edlsh("add", "ix", "good.txt", "bad.txt", code=1)
    assert outcome.err.startswith("edlsh: error: bad.txt, line 10001: ")
    assert outcome.err.count("\n") == 1
    assert stored() == [(0, "kept", None)]


@pytest.mark.parametrize("location", ["ix", "new/deeper/ix", "sqlite://ix.db", "empty"])
@pytest.mark.parametrize("content", ["", "text,n\n" + "a,1\n" * 3000 + "a,b,c\n"], ids=["0", "bad"])
def test_a_failed_first_add_leaves_nothing(edlsh, tmp_path, location, content):
    Path("empty").mkdir()
    edlsh("add", location, "-", "--input-format", "csv", stdin=content, code=1)
    assert list(tmp_path.rglob("*")) == [tmp_path / "empty"]


@pytest.mark.parametrize("scheme", ["", "lmdb:///", "sqlite:///"])
def test_an_index_may_have_a_full_path_in_any_script(edlsh, tmp_path, scheme):
    location, file = f"{scheme}{tmp_path / 'Указатель 名'}", tmp_path / "Πόλεις.txt"
    edlsh("add", location, "-", code=1)
    assert list(tmp_path.iterdir()) == []
    save(file, "Łódź\n")
    edlsh("add", location, file)
    assert stored(location) == [(0, "Łódź", None)]


def test_a_failed_add_keeps_an_empty_index_that_it_did_not_make(edlsh):
    Index.create("ix").close()
    assert "no strings in standard input" in edlsh("add", "ix", "-", code=1).err
    assert stored() == []


@pytest.mark.skipif(os.name == "nt", reason="Windows has no way to remove an open file")
def test_an_index_removed_meanwhile_is_not_a_success():
    with (
        pytest.raises(StorageError, match="removed or replaced"),
        index_for_adding("ix", {}) as index,
        index.transaction(),
    ):
        index.add("lost")
        shutil.rmtree("ix")


def test_a_repeated_id_is_named_by_line(edlsh):
    content = "id,text\n4,a\n\n5,b\n4,c\n"
    flags = ["--id-column", "id"]
    assert ", line 5: " in edlsh("add", "ix", "-", *flags, stdin=content, code=1).err


AWKWARD_TEXTS = ["", " padded ", "a\tb\nc", '"q"', "=1+1", "'=1", "-", "\x1b[2J", "text", "東😀;,"]
AWKWARD_PAYLOADS = [
    None,
    "",
    -5,
    b"\0\xff",
    {1: "a", b"k": [math.inf]},
    {"$bytes": "not a tag"},
    {"a": {"b": [1.0, True, None, 2**64 - 1]}},
    ExtType(5, b"x"),
    Timestamp(1, 2),
    "=x\u2028",
]


@pytest.mark.parametrize("output_format", ["jsonl", "csv", "tsv"])
def test_an_export_loads_back(edlsh, output_format):
    with Index.create("source") as index:
        index.add_many(AWKWARD_TEXTS, AWKWARD_PAYLOADS, ids=[*range(5, 14), 2**63 - 1])
    exported = edlsh("export", "source", "--format", output_format).out
    assert edlsh("add", "ix", "-", stdin=exported).err == ""
    assert repr(stored()) == repr(stored("source"))


def test_the_default_export_is_strict_json_and_loses_nothing(edlsh):
    with Index.create("source") as index:
        index.add("\0a\r\n\ufeff", [math.nan])
    exported = edlsh("export", "source").out
    assert json.loads(exported)["payload"] == [{"$float": "nan"}]
    edlsh("add", "ix", "-", stdin=exported)
    assert repr(stored()) == repr([Record(0, "\0a\r\n\ufeff", [math.nan])])


def test_an_export_joins_another_index_under_new_ids(edlsh):
    edlsh("add", "ix", "-", stdin='{"text": "a", "n": 1}')
    exported = edlsh("export", "ix").out
    assert "--new-ids" in edlsh("add", "ix", "-", stdin=exported, code=1).err
    edlsh("add", "ix", "-", "--new-ids", stdin=exported)
    assert stored() == [(0, "a", {"n": 1}), (1, "a", {"n": 1})]
