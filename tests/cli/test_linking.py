"""`edlsh link`, and `edlsh dedupe` on files."""

import csv
import json
import random
from pathlib import Path

import pytest

from edlsh_store import Index
from tests.cli.conftest import column, jsonl, save
from tests.people import people, token_sort_pairs

ORDERS = "no,First,Last,zip\n007,Jon,Smith,10\n8,,,10\n9,Ada,King,\n10,=Lodz,Bakery,-3.5\n"
CUSTOMERS = "first;last;zip\nBakery;Łódź;30\nSmith;John;20\nSmith;John;10\nAda;King;\n"
LINK = ("link", "orders.csv", "customers.csv", "--on", "first,last")


@pytest.fixture(autouse=True)
def files(_in_empty_directory):
    save("orders.csv", ORDERS)
    save("customers.csv", CUSTOMERS)


def test_both_rows_come_out_flat_in_the_left_order_and_stay_text(edlsh):
    assert edlsh(*LINK, "--how", "left", "--format", "csv").out.splitlines() == [
        "no,First,Last,zip,first,last,zip_right,distance,similarity",
        f"007,Jon,Smith,10,Smith,John,20,1,{1 - 1 / 19}",
        "8,,,10,,,,,",
        "9,Ada,King,,Ada,King,,0,1.0",
        "10,'=Lodz,Bakery,-3.5,Bakery,Łódź,30,0,1.0",
    ]


@pytest.mark.parametrize(
    ("flags", "pairs"),
    [
        ("--limit none", ["007 20", "007 10", "9", "10 30"]),
        ("--ties", ["007 20", "007 10", "9", "10 30"]),
        ("--same ZIP", ["007 10"]),
        ("--where zip=10 --where zip=30", ["007 10", "10 30"]),
        ("--weight-field zip --min-similarity 1", ["9", "10 30"]),
        ("--no-casefold --fold none -r 0", ["9"]),
    ],
)
def test_the_keywords_are_flags(edlsh, flags, pairs):
    lines = edlsh(*LINK, *flags.split(), "--show", "NO,zip_right").out.splitlines()
    assert [" ".join(line.split()) for line in lines] == ["no zip_right", *pairs]


@pytest.mark.parametrize("cutoff", [85, 70])
def test_every_match_is_rapidfuzz_token_sort_ratio(edlsh, cutoff):
    sides = people(1100, seed=cutoff)
    for name, side in zip(("a.csv", "b.csv"), sides, strict=True):
        with open(name, "w", newline="") as file:
            csv.writer(file).writerows(
                [("n", "x", "y"), *((n, *row) for n, row in enumerate(side))]
            )
    flags = ("--on", "x,y", "--limit", "none", "--min-similarity", cutoff / 100)
    rows = jsonl(edlsh("link", "a.csv", "b.csv", *flags, "--format", "jsonl"))
    found = {(int(row["n"]), int(row["n_right"])): row["similarity"] for row in rows}
    assert len(found) == len(rows) > 300
    assert found == pytest.approx(token_sort_pairs(*sides, cutoff))


def test_files_of_different_kinds_each_with_its_own_flags(edlsh):
    save("a.jsonl", '{"who": {"name": "Иван"}, "zip": 7, "payload": "x"}\n')
    Path("b.txt").write_bytes("иван|8\nИВАН|7\n".encode("cp1251"))
    flags = ["--right-encoding", "cp1251", "--right-delimiter", "|", "--right-header", 0]
    flags += ["--on", "who.name", "--right-on", 1, "--where", "2=7"]
    assert edlsh("link", "a.jsonl", "b.txt", *flags).out.splitlines() == [
        "who\tzip\tpayload\t1\t2\tdistance\tsimilarity",
        '{"name": "Иван"}\t7\tx\tИВАН\t7\t0\t1.0',
    ]


def test_a_field_may_be_nested_and_an_empty_file_gets_a_remark(edlsh):
    records = [{"a": "x", "o": {"zip": zip}} for zip in (1, 2, "1")] + [{"a": "x"}]
    outcome = edlsh(
        "dedupe", "-", "--on", "a", "--same", "o.zip", "--all", stdin=json.dumps(records)
    )
    assert column(outcome, "cluster") == list("0013")
    assert "standard input: no rows" in edlsh("link", "orders.csv", "-", "--on", "first").err


def test_right_may_be_an_index(edlsh):
    with Index.create("ix", filter_fields=["Zip"]) as index:
        index.add_many(["John Smith"] * 2, [{"Zip": 20}, {"Zip": 10}])
    flags = ("--on", "first,last", "--same", "zip", "--format", "jsonl")
    [row] = jsonl(edlsh("link", "-", "ix", *flags, stdin=ORDERS))
    assert (row["no"], row["id"], row["payload"], row["similarity"]) == ("007", 1, {"Zip": 10}, 0.9)


def test_the_left_file_is_streamed(edlsh):
    lines = "Ada King\n" * 10 + ("y" * 900 + "\n") * 5000 + "x" * 100_001
    save("right.txt", "Ada King\n")
    outcome = edlsh("link", "-", "right.txt", "--how", "left", stdin=lines, code=1)
    assert "line 5011" in outcome.err
    assert outcome.out.count("Ada King\tAda King") == 10


@pytest.mark.parametrize(
    ("flags", "code", "cause"),
    [
        ("--on first,middle", 1, "--on"),
        ("--on first --right-on middle", 1, "--right-on"),
        ("--on first --same city", 1, "orders.csv: no column is called 'city'"),
        ("--on first --where no=1", 1, "customers.csv: no column is called 'no'"),
        ("--on first --weight-field last", 1, "customers.csv, line 2: "),
        ("--on first --show city", 2, "zip_right"),
        ("--on first --limit 0", 2, "none"),
        ("--on first --min-similarity 85", 2, "--min-similarity"),
        ("--on first -o out.ods", 2, ".csv"),
        ("--on first -o out.xlsx --format csv", 2, "--format"),
    ],
)
def test_a_mistake_is_one_line_and_spares_the_output_file(edlsh, tmp_path, flags, code, cause):
    save("out.csv", "kept")
    [line] = edlsh(*LINK[:3], "-o", "out.csv", *flags.split(), code=code).err.splitlines()
    assert cause in line
    assert Path("out.csv").read_bytes().decode() == "kept"
    assert len(list(tmp_path.iterdir())) == 3


def test_the_extension_of_the_output_file_is_its_format(edlsh):
    assert edlsh(*LINK, "-o", "out.jsonl").out == ""
    assert json.loads(Path("out.jsonl").read_bytes().decode().splitlines()[0])["no"] == "007"


def test_dedupe_lists_the_clusters_of_a_file(edlsh):
    dedupe = ("dedupe", "customers.csv", "--on", "first,last")
    assert (
        edlsh(*dedupe).out == "cluster\tfirst\tlast\tzip\n1\tSmith\tJohn\t20\n1\tSmith\tJohn\t10\n"
    )
    assert column(edlsh(*dedupe, "--all"), "cluster") == list("0113")
    assert column(edlsh(*dedupe, "--same", "zip"), "cluster") == []


@pytest.mark.parametrize(
    ("name", "flags", "head", "rows"),
    [
        ("a.csv", "--on a", "a;;a b\n", ["Ann; x;-1\n", ";y;2\n", "ANN;z;3\n", ';"p;q";007\n']),
        ("a.tsv", "--on 2 --header 0", "", ["1\tAnn\n", "2\tBo\n", "3\tann\n"]),
        ("a.txt", "", "", ["=Ann\n", "Bo, B\n", "ann\n"]),
        (
            "a.jsonl",
            "--on a",
            "",
            ['{"a": "Ann", "n": [NaN]}\n', '{"b": null}\n', '{"a": "ann"}\n'],
        ),
        ("a.fa", "", "", [">r1 lane 2\nACGT\n", ">r2\nTTTT\n", ">r3\nacgt\n"]),
        ("a.fq", "", "", ["@r1\nAC\n+\nI#\n", "@r2\nTT\n+\n@I\n", "@r3\nAC\n+\nII\n"]),
    ],
)
def test_a_file_is_written_back_in_its_own_format(edlsh, name, flags, head, rows):
    save(name, head + "".join(rows))
    expected = head + "".join(rows[:2] + rows[3:]).replace("; x;", ';" x";')
    assert edlsh("dedupe", name, *flags.split(), "--keep-one").out == expected
    edlsh("dedupe", name, *flags.split(), "--keep-one", "-o", name)
    assert Path(name).read_bytes().decode() == expected


def test_the_heaviest_row_is_the_one_kept(edlsh):
    flags = ("--on", "a", "--weight-field", "n", "--keep-one", "--show", "n")
    assert edlsh("dedupe", "-", *flags, stdin="a,n\nAnn,1\nann,9\nBo,\n").out == 'n\n9\n""\n'


@pytest.mark.parametrize("stored", [False, True], ids=["file", "index"])
def test_a_chained_cluster_gets_a_remark_and_a_tight_one_none(edlsh, stored):
    generator = random.Random(0)

    def remark(texts, linkage):
        name = f"{generator.random()}.txt"
        save(name, "\n".join(texts))
        if stored:
            edlsh("add", f"{name}.idx", name)
        flags = ("-r", 1, "--metric", "hamming", "--linkage", linkage)
        return edlsh("dedupe", f"{name}.idx" if stored else name, *flags).err

    chain = ["A" * n + "C" * (8 - n) for n in range(9)]
    star = ["A" * n + base + "A" * (7 - n) for n in range(8) for base in "ACGT"]
    assert "its 9 members include 'AAAAAAAA' and 'CCCCCCCC'" in remark(chain, "single")
    assert "--linkage centroid" in remark(chain, "single")
    assert remark(chain, "centroid") == remark(star, "single") == ""


def test_dedupe_tells_an_index_from_a_file(edlsh):
    edlsh("add", "ix", "-", stdin="a\nb\n")
    assert "--radius" in edlsh("dedupe", "ix", code=2).err
    assert "is an index" in edlsh("dedupe", "ix", "-r", 1, "--casefold", code=2).err
    assert "no file or index at nowhere" in edlsh("dedupe", "nowhere", "-r", 1, code=1).err
    assert column(edlsh("dedupe", "ix", "-r", 1, "--keep-one"), "text") == ["a"]


@pytest.mark.parametrize("command", ["dedupe reads.fa", "link reads.fa reads.fa"])
def test_mixed_case_gets_a_remark_only_where_it_counts(edlsh, command):
    save("reads.fa", ">a\nACGTACGT\n>b\nacgtacgt\n")
    assert "mix upper and lower case" not in edlsh(*command.split()).err
    assert "mix upper and lower case" in edlsh(*command.split(), "--no-casefold").err
