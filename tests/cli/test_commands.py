import random
import tempfile
from pathlib import Path

import pytest

from edlsh_store import Index
from edlsh_store.cli.entry import COMMANDS
from tests.cli.conftest import column, jsonl, save

NAMES = ["Ljubljana", "Lubiana", "Bern", "Berne", "Berna", "Oslo"]


@pytest.fixture(autouse=True)
def cities(_in_empty_directory):
    with Index.create("ix") as index:
        index.add_many(NAMES, [{"cc": "SI"}, *[None] * 5])


def test_search_in_every_format(edlsh):
    search = ("search", "ix", "Lubljana", "-r", 1)
    assert edlsh(*search).out == (
        'query\tid\ttext\tdistance\tpayload\nLubljana\t0\tLjubljana\t1\t{"cc": "SI"}\n'
    )
    assert edlsh(*search, "--format", "csv").out == (
        'query,id,text,distance,payload\nLubljana,0,Ljubljana,1,"{""cc"": ""SI""}"\n'
    )
    assert jsonl(edlsh(*search, "--format", "jsonl")) == [
        {"query": "Lubljana", "id": 0, "text": "Ljubljana", "distance": 1, "payload": {"cc": "SI"}}
    ]
    assert edlsh(*search, "--format", "table").out.splitlines() == [
        "query     id  text       distance  payload",
        'Lubljana   0  Ljubljana         1  {"cc": "SI"}',
    ]


def test_no_match_is_no_error(edlsh):
    assert edlsh("search", "ix", "zzz", "-r", 0) == (0, "query\tid\ttext\tdistance\tpayload\n", "")


def test_queries_come_from_arguments_a_file_or_a_pipe(edlsh):
    save("q.csv", "n;city\n1;Olso\n2;Bern\n")
    search = ("search", "ix", "-r", 2, "--limit", 2)
    outcome = edlsh(*search, "Olso", "Bern")
    assert column(outcome, "text") == ["Oslo", "Bern", "Berne"]
    assert edlsh(*search, "--queries", "q.csv", "--column", "city") == outcome
    assert edlsh(*search, stdin="Olso\r\nBern\r\n") == outcome


def test_a_long_result_has_one_header(edlsh):
    assert column(edlsh("search", "ix", "-r", 0, stdin="Oslo\n" * 1000), "id") == ["5"] * 1000


def test_a_refused_query_is_named_by_line(edlsh):
    outcome = edlsh("search", "ix", "-r", 1, stdin="Oslo\n" + "x" * 100_001, code=1)
    assert "standard input, line 2: " in outcome.err


def test_nearest(edlsh):
    assert column(edlsh("nearest", "ix", "Bernese", "-k", 2), "text") == ["Berne", "Bern"]
    assert column(edlsh("nearest", "ix", "Bernese", "-k", 2, "--max-distance", 2), "id") == ["3"]


@pytest.mark.parametrize("flags", [(), ("--workers", 2), ("--workers", -1)])
def test_join(edlsh, flags):
    rows = jsonl(edlsh("join", "ix", "-r", 1, "--format", "jsonl", *flags))
    pairs = {(row["left_text"], row["right_text"], row["distance"]) for row in rows}
    assert pairs == {("Bern", "Berne", 1), ("Bern", "Berna", 1), ("Berne", "Berna", 1)}


def test_dedupe_lists_clusters_together(edlsh):
    edlsh("add", "ix", "-", stdin="Lubiano\n")
    outcome = edlsh("dedupe", "ix", "-r", 1)
    assert column(outcome, "id") == list("16234")
    assert column(outcome, "cluster") == list("11222")
    assert column(edlsh("dedupe", "ix", "-r", 1, "--all"), "id") == list("0162345")


def test_delete(edlsh):
    outcome = edlsh("delete", "ix", 1, 1, 99)
    assert outcome.out == "Deleted 1 string; ix holds 5.\n"
    assert "no record for 1 id" in outcome.err
    assert "line 2: the id 'x'" in edlsh("delete", "ix", stdin="0\nx\n", code=1).err
    edlsh("delete", "ix", stdin="2\n3\n")
    assert [row["id"] for row in jsonl(edlsh("export", "ix"))] == [0, 4, 5]


def test_info_and_explain(edlsh):
    assert ["strings", "6"] in map(str.split, edlsh("info", "ix").out.splitlines())
    assert jsonl(edlsh("info", "ix", "--format", "jsonl"))[0]["strings"] == 6
    [step] = jsonl(edlsh("explain", "ix", "Bern", "-r", 9, "--format", "jsonl"))
    assert (step["kind"], step["recall"]) == ("scan", 1.0)


def test_compact_backup_and_check(edlsh):
    edlsh("delete", "ix", 0)
    edlsh("compact", "ix")
    edlsh("backup", "ix", "copy")
    assert edlsh("check", "copy").out == "copy is intact and holds 5 strings.\n"
    assert jsonl(edlsh("info", "copy", "--format", "jsonl"))[0]["deleted"] == 0
    assert edlsh("backup", "ix", "copy", code=1).err.startswith("edlsh: error: ")


def test_check_fails_on_damage(edlsh):
    data = Path("ix/data.mdb")
    data.write_bytes(data.read_bytes().replace(b"Ljubljana", b"Ljubljanx"))
    assert edlsh("check", "ix", code=1).err.count("\n") == 1


@pytest.mark.parametrize("command", ["search data.csv x", "info data.csv", "add data.csv ix"])
def test_a_data_file_is_not_taken_for_an_index(edlsh, command):
    save("data.csv", "name\nBern\n")
    assert "`edlsh add data.idx data.csv`" in edlsh(*command.split(), code=1).err


def test_a_sqlite_index_needs_its_scheme(edlsh):
    edlsh("backup", "ix", "sqlite://ix.db")
    for command in ("search ix.db x -r 1", "dedupe ix.db -r 1"):
        assert "sqlite://" in edlsh(*command.split(), code=1).err


def test_export_fails_on_damage_in_a_large_blob(edlsh):
    edlsh("add", "big", "-", stdin="".join(f"record number {n:06}\n" for n in range(20_000)))
    data = Path("big/data.mdb")
    data.write_bytes(data.read_bytes().replace(b"number 015000", b"numbex 015000"))
    outcome = edlsh("export", "big", code=1)
    assert "damaged" in outcome.err
    assert "numbex" not in outcome.out


def test_the_plot_of_an_exact_index_says_so(edlsh):
    assert "no recall to plot" in edlsh("recall", "ix", "--plot", "recall.svg").err
    drawn = Path("recall.svg").read_bytes().decode()
    assert "Search time of ix: 6 strings" in drawn
    assert "Every search was exact" in drawn


def test_recall_counts_what_the_hash_misses(edlsh):
    generator = random.Random(1)
    texts = ["".join(generator.choices("ACGT", k=60)) for _ in range(5000)]
    edlsh("add", "dna", "-", "--method", "lsh", "--max-radius", 2, stdin="\n".join(texts))
    measured = ("recall", "dna", "--format", "jsonl")
    rows = jsonl(edlsh(*measured, "--recall", 0.3, "--plot", "recall.svg"))
    assert [(row["radius"], row["matches"], row["rungs"]) for row in rows] == [
        (1, 200, "lsh"),
        (2, 200, "lsh"),
    ]
    assert all(0.3 <= row["guaranteed"] <= row["recall"] < 1 for row in rows)
    drawn = Path("recall.svg").read_bytes().decode()
    assert "Recall and time of dna: 5,000 strings" in drawn
    assert "10^" not in drawn
    [exact] = jsonl(edlsh(*measured, "-r", 1, "--recall", 1, "--queries", "-", stdin=texts[0]))
    assert (exact["queries"], exact["found"], exact["recall"]) == (1, 1, 1.0)


def test_the_demo_uses_the_hash_and_cleans_up(edlsh, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    lines = edlsh("demo").out.splitlines()
    assert any("SNOWMAN WITHOUT SNOW" in line and "lsh" in line for line in lines)
    [(_, _, _, recall, *_, rungs)] = [line.split() for line in lines if line.startswith("     2")]
    assert "lsh" in rungs
    assert float(recall) >= 0.99
    assert list(scratch.iterdir()) == []


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(edlsh, command):
    assert f"  {command} " in edlsh().out
    assert edlsh(command, "-h").out.startswith(f"Usage: edlsh {command}")


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ("search missing a -r 1", 1, "`edlsh add`"),
        ("delete missing 1", 1, "missing"),
        ("compact missing", 1, "missing"),
        ("add missing nowhere.txt", 2, "nowhere.txt"),
        ("add missing - --max-raduis 2", 2, "--max-radius"),
        ("add missing - --max-radius 999", 2, "--max-radius"),
        (f"add missing - --seed {2**64}", 2, "--seed"),
        ("add missing - --c inf", 2, "--c"),
        *((f"add missing - --workers {count}", 2, "--workers") for count in (0, -2, 5000, "all")),
        ("add missing - --fold case", 2, "word_order"),
        ("add missing - --filter-fields a,,b", 2, "--filter-fields"),
        ("add missing - --upsert", 2, "--unique-field"),
        ("delete ix --unique a", 2, "--unique-field"),
        ("delete ix a", 2, "whole number"),
        ("delete ix 1 --timeout nan", 2, "--timeout"),
        ("add missing - --encoding rot13", 2, "--encoding"),
        ("add missing - --delimiter ab", 2, "--delimiter"),
        ("add missing - -", 2, "only once"),
        ("search ix a", 2, "--radius"),
        ("search ix a -r -1", 2, "--radius"),
        ("search ix a -r 1 --recall nan", 2, "--recall"),
        ("search ix a --min-similarity NaN", 2, "--min-similarity"),
        ("search ix a -r 1 --where cc", 2, "FIELD=VALUE"),
        ("search ix a -r 1 --where cc=SI", 2, "--filter-fields"),
        ("search ix a -r 1 --carry", 2, "--queries"),
        ("search ix a -r 1 --queries q.txt", 2, "not both"),
        ("search ix a -r 1 --column x", 2, "--queries"),
        ("search ix -r 1 --queries q.txt", 1, "q.txt: No such file"),
        ("search ix \udcff -r 1", 2, "UTF-8"),
        ("recall ix --plot a.txt", 2, ".png"),
        ("serach ix a", 2, "'serach'. Did you mean 'search'? See"),
        ("NEAR ix a", 2, "Did you mean 'nearest'?"),
        ("remove ix 1", 2, "Did you mean 'delete'?"),
        ("xyzzy", 2, "'xyzzy'. See"),
        ("info ix/data.mdb", 1, "name its directory, ix"),
    ],
    ids=ascii,
)
def test_an_error_is_one_line_and_creates_nothing(edlsh, tmp_path, arguments, code, cause):
    outcome = edlsh(*arguments.split(), stdin="a\n", code=code)
    [line] = outcome.err.splitlines()
    assert line.startswith("edlsh: error: ") and cause in line
    assert outcome.out == ""
    assert [path.name for path in tmp_path.iterdir()] == ["ix"]
