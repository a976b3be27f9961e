"""`dedupe --keep-one` gives a file back as it came, and `-o` writes workbooks and Parquet."""

import codecs
import csv
import datetime
import io
import json
import random
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.cli.conftest import save
from tests.cli.test_packed_files import with_openpyxl

HARMLESS = [
    *("+4420", "+44 20 7946 0958", "+1 (555) 123-4567", "+1-555-123-4567 x12", "-1,200.00", "-5%"),
    *("-$5.00", "-1 200,50 €", "-1'200.00", "-40 °C", "-1e-09", "-.5", " -7", "－５", "-1:30:00"),
    *("-", "---", "+", "'tis", "'=1+1", "a=1", "a,=1+1", "a;=1+1", '"=1+1"'),
]
FORMULAS = [
    *("=1+1", "@ann", "@SUM(1)", "+A1", "-A1", "-1+1", "+1+1", "-2*3", "-1-1", "-2+3+SUM(1)"),
    *(" =1+1", "\t=1+1", "\r=1+1", "\n=1+1", "\xa0=1+1", "＝1+1", "＋A1", "－A1", "＠A1", "-5|x"),
    *("+12345678+A1", "-1\n=1+1", "=-5"),
]


def keep_one(edlsh, name, *flags, to=None):
    return edlsh("dedupe", name, *flags, "--keep-one", "-o", to or name)


def save_table(name, rows):
    with open(name, "w", newline="", encoding="utf-8") as file:
        delimiter = "\t" if name.endswith("tsv") else ","
        csv.writer(file, delimiter=delimiter, quoting=csv.QUOTE_ALL).writerows(rows)


def table_in(name):
    with open(name, newline="", encoding="utf-8") as file:
        return list(csv.reader(file, delimiter="\t" if name.endswith("tsv") else ","))


def cells_in(name):
    return [list(row) for row in openpyxl.load_workbook(name).active.values]


@pytest.mark.parametrize("name", ["a.csv", "a.tsv"])
@pytest.mark.parametrize("text", ["\r=1+1", None], ids=["a carriage return", "the rest"])
def test_formulas_are_guarded_once_and_numbers_stay(edlsh, name, text):
    formulas = [text] if text else [each for each in FORMULAS if "\r" not in each]
    rows = [["@n", "=note"], *([str(n), each] for n, each in enumerate(HARMLESS + formulas))]
    save_table(name, rows)
    flags = ("--on", "@n", "-r", 0)
    assert keep_one(edlsh, name, *flags, "--keep-formulas").err.count("apostrophe") == 0
    assert table_in(name) == rows
    remark = keep_one(edlsh, name, *flags).err
    assert f"apostrophe before {len(formulas) + 2} cells" in remark and "--keep-formulas" in remark
    guarded = ["'=note", *HARMLESS, *(f"'{each}" for each in formulas)]
    assert [row[1] for row in table_in(name)] == guarded
    once = Path(name).read_bytes()
    assert "apostrophe" not in keep_one(edlsh, name, *flags).err
    assert Path(name).read_bytes() == once


def test_a_guard_makes_no_rows_more_alike(edlsh):
    save("a.csv", "name,n\n@annie,1\n@annix,2\n")
    for _ in range(2):
        keep_one(edlsh, "a.csv", "--on", "name", "--fold", "none")
        assert Path("a.csv").read_bytes().decode() == "name,n\n'@annie,1\n'@annix,2\n"


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_runs_no_cell(edlsh, tmp_path):
    cells = HARMLESS + FORMULAS
    save_table("given.csv", [["=1+1", "n"], *([text, n] for n, text in enumerate(cells))])
    names = ["given.csv", "a.csv", "b.tsv"]
    for name in names[1:]:
        keep_one(edlsh, "given.csv", "--on", "n", "-r", 0, to=name)
    office = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    # Split at commas, semicolons and tabs, trim spaces, and evaluate formulas.
    as_text = "--infilter=CSV:44/59/9,34,76,1,,0,false,true,false,false,true,0,true"
    subprocess.run([*office, as_text, "--convert-to", "fods", *names], check=True, timeout=120)
    opened = [Path(name).with_suffix(".fods").read_bytes().decode() for name in names]
    assert all("+44 20 7946 0958" in sheet for sheet in opened)
    assert ["table:formula=" in sheet for sheet in opened] == [True, False, False]


FILES = {
    "a.csv": ("--on name", "name;note\n", 'Zoë;"a;b"\n', "ZOË;x\n", "René;-5\n"),
    "a.tsv": ("--on name", "name\tnote\n", "Zoë\ta, b\n", "ZOË\tx\n", "René\t-5\n"),
    "tabs.csv": ("--on name", "name\tnote\n", "Zoë\ta, b\n", "ZOË\tx\n", "René\t\n"),
    "sep.csv": ("--on name", "sep=|\nname|note\n", "Zoë|a\n", "ZOË|x\n", "René|\n"),
    "a.txt": ("", "", "Zoë\n", "ZOË\n", "=René\n"),
    "a.jsonl": ("--on a", "", '{"a": "Zoë"}\n', '{"a": "ZOË"}\n', '{"a": "René", "n": [1.5]}\n'),
    "a.fa": ("", "", ">Zoë 1\nACGT\n", ">b\nacgt\n", ">René\nTTTT\n"),
    "a.fq": ("", "", "@Zoë\nAC\n+\nII\n", "@b\nAC\n+\n##\n", "@René\nTT\n+\n@I\n"),
    "counts": ("--input-format counts", "", "Zoë\t7\n", "ZOË\t2\n", "René Roy\t1\n"),
}
ENCODINGS = {
    "utf-8": b"",
    "utf-8 marked": codecs.BOM_UTF8,
    "utf-16-le marked": codecs.BOM_UTF16_LE,
    "utf-16-be": b"",
    "utf-32-be marked": codecs.BOM_UTF32_BE,
    "cp1252": b"",
    "cp850 given": b"",
}


@pytest.mark.parametrize("form", ENCODINGS)
@pytest.mark.parametrize("name", FILES)
def test_a_file_keeps_its_encoding_and_line_ends(edlsh, name, form):
    flags, head, first, duplicate, last = FILES[name]
    encoding = form.split()[0]
    flags = flags.split() + ["--encoding", encoding] * form.endswith("given")
    end = ["\r\n", "\r", "\n"][([*FILES].index(name) + [*ENCODINGS].index(form)) % 3]

    def saved(text):
        return ENCODINGS[form] + text.replace("\n", end).encode(encoding)

    Path(name).write_bytes(saved(head + first + duplicate + last))
    for _ in range(2):
        keep_one(edlsh, name, *flags)
        assert Path(name).read_bytes() == saved(head + first + last)


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (b'name,"two\nlines"\r\nAnn,"a\nb\nc"\r\nBo,x\r\n', ""),
        (b'name,note\nAnn,"a\r\nb"\nBo,x\n', ""),
        (b'name,note\r\nAnn,"a\r\nb"\r\nBo,x\r\n', ""),
        (b'name,note\nAnn,"a\nBo,5" nail\nCy,\'"=1+1"\n', "--no-quotes"),
        (b"name\tnote\nAnn\tC:\\\\new\nBo\ta\\tb\\nc\n", "--backslashes"),
        (b'"" "name" "note"\n1 Ann ""\n2 "Bo B" x\n', ""),
        (b'{"name": "Ren\xe9 \\ud83d\\ude00 \\u0081"}\n', ""),
        (b"name,note\nAnn,x\n", "--encoding utf-8-sig"),
    ],
)
def test_a_file_without_duplicates_is_unchanged(edlsh, content, flags):
    Path("a").write_bytes(content)
    keep_one(edlsh, "a", "--on", "name", *flags.split())
    assert Path("a").read_bytes() == content


def test_standard_output_stays_utf8_and_says_so(edlsh):
    outcome = edlsh("dedupe", "-", "--keep-one", stdin="Zoë\r\nBo\r\n".encode("utf-16"))
    assert outcome.out == "Zoë\nBo\n"
    assert "-o FILE keeps" in outcome.err


@pytest.mark.parametrize("suffix", ["csv", "tsv", "jsonl", "xlsx", "parquet"])
def test_whatever_was_written_is_written_the_same_again(edlsh, suffix):
    generator = random.Random(suffix)
    pieces = [*"ab1 ,;\t\n\"'=+-@é", "\r\n", "_x0041_", "<r>", "</r>", "\x01"]

    def cell():
        return "".join(generator.choices(pieces, k=generator.randrange(5)))

    flags, name = ("--on", "name", "--fold", "none", "--min-similarity", 0.7), f"b.{suffix}"
    for _ in range(5):
        save_table("a.csv", [["name", "x", "y"], *([cell(), cell(), cell()] for _ in range(60))])
        keep_one(edlsh, "a.csv", *flags, to=name)
        once = Path(name).read_bytes()
        assert "removed" not in keep_one(edlsh, name, *flags).err
        assert Path(name).read_bytes() == once


def test_removed_rows_are_counted_and_doubtful_ones_shown(edlsh):
    texts = ["C++ developer", "C# developer", "-40", "40", "2024-03-04", "2024-04-03"]
    command = ("dedupe", "-", "--input-format", "text", "--keep-one")
    count, doubt = edlsh(*command, "-r", 0, stdin="\n".join(texts)).err.splitlines()
    assert count == "edlsh: removed 3 of 6 rows"
    for kept, gone in zip(texts[::2], texts[1::2], strict=True):
        assert f"{gone!r} for {kept!r}" in doubt
    cured = edlsh(*command, *doubt.partition("pass ")[2].split(), stdin="\n".join(texts))
    assert (cured.out.splitlines(), cured.err) == (texts, "")
    alike = "Smith, Ann\nann smith\n12 High St.\nHigh St 12\nJean-Luc 555-1234\nJean Luc 555 1234"
    assert edlsh(*command, stdin=alike).err == "edlsh: removed 3 of 6 rows\n"
    assert "'Customer 124' for" in edlsh(*command, stdin="Customer 123\nCustomer 124").err


def test_a_workbook_holds_text_as_text(edlsh):
    texts = ["=1+1", "007", "+4420", "{=A1}", "http://a.example", " a\nb ", "<r><t>x</t></r>"]
    save_table("a.csv", [["n", "=note"], *enumerate(texts)])
    assert "apostrophe" not in keep_one(edlsh, "a.csv", "--on", "n", to="a.xlsx").err
    column = openpyxl.load_workbook("a.xlsx").active["B"]
    assert [(cell.value, cell.data_type) for cell in column] == [
        (t, "s") for t in ["=note", *texts]
    ]


def test_a_workbook_keeps_its_types_and_the_name_of_its_sheet(edlsh):
    values = [7, 2.5, True, "007", datetime.datetime(2024, 2, 29), datetime.time(13, 5)]
    values += [datetime.datetime(2024, 2, 29, 13, 5, 1), datetime.timedelta(hours=26, minutes=30)]
    rows = [["name", None, *"abcdefg"], ["Ann", *values], ["ann"]]
    Path("a.xlsx").write_bytes(with_openpyxl(North=rows))
    flags = ("--on", "name", "--sheet", "North")
    assert "without its formulas or formats" in keep_one(edlsh, "a.xlsx", *flags).err
    assert cells_in("a.xlsx") == rows[:2]
    once = Path("a.xlsx").read_bytes()
    keep_one(edlsh, "a.xlsx", *flags)
    assert Path("a.xlsx").read_bytes() == once


@pytest.mark.parametrize("command", ["dedupe a.xlsx --keep-one", "link a.xlsx a.xlsx"])
def test_no_other_sheet_is_written_over(edlsh, command):
    Path("a.xlsx").write_bytes(content := with_openpyxl(a=[["name"], ["Ann"]], Notes=[["x"]]))
    refusal = edlsh(*command.split(), "--on", "name", "-o", "./a.xlsx", code=1).err
    assert "other sheets, 'Notes'" in refusal
    assert Path("a.xlsx").read_bytes() == content


def test_what_a_sheet_cannot_hold_is_refused(edlsh, monkeypatch):
    save_table("a.csv", [["name", "note"], ["Ann", "x" * 32_768], ["Bo", ""]])
    command = ("dedupe", "a.csv", "--on", "name", "--all", "-o", "a.xlsx")
    assert "32,767 characters" in edlsh(*command, code=1).err
    monkeypatch.setattr("edlsh_store.cli.writing.workbooks._MOST_ROWS", 2)
    assert "holds 2 rows" in edlsh(*command, "--show", "name", code=1).err
    assert [path.name for path in Path().iterdir()] == ["a.csv"]


def test_parquet_keeps_its_types(edlsh):
    zoned = pa.timestamp("ns", "Europe/Zurich")
    columns = {
        "name": ["Ann", "Bo", "ANN"],
        "id": pa.array([2**64 - 1, None, 1], pa.uint64()),
        "share": pa.array([0.1, float("inf"), None], pa.float32()),
        "price": [Decimal("1.50"), None, None],
        "day": pa.array([3_000_000, None, 1], pa.date32()),
        "at": pa.array([1, None, 2], zoned),
        "took": pa.array([1, None, 2], pa.duration("ns")),
        "log": pa.array([[{"at": 1}, None], None, []], pa.list_(pa.struct({"at": zoned}))),
        "tags": pa.array([[("a", 1)], [], None], pa.map_(pa.string(), pa.time32("ms"))),
        "by id": pa.array([[(1, "a")], None, None], pa.map_(pa.int8(), pa.string())),
        "raw": [b"text", b"\xff", None],
        "kind": pa.array(["x", "y", "x"]).dictionary_encode(),
        "size": pa.DictionaryArray.from_arrays([2, 0, None], ["S", "M", "L"], ordered=True),
        "nothing": [None] * 3,
    }
    pq.write_table(pa.table(columns, metadata={"unit": "kg"}), "a.parquet")
    given = pq.read_table("a.parquet")
    edlsh("link", "a.parquet", "a.parquet", "--on", "name", "-o", "linked.parquet")
    assert pq.read_table("linked.parquet").select(list(columns)).equals(given)
    keep_one(edlsh, "a.parquet", "--on", "name")
    kept = pq.read_table("a.parquet")
    assert kept.equals(given[:2], check_metadata=True)
    assert kept["size"].chunk(0).dictionary.to_pylist() == ["S", "M", "L"]
    once = Path("a.parquet").read_bytes()
    keep_one(edlsh, "a.parquet", "--on", "name")
    assert Path("a.parquet").read_bytes() == once


def test_the_last_row_may_decide_a_type(edlsh):
    records = [{"a": str(n), "late": None, "mixed": 1, "real": 1} for n in range(600)]
    records.append({"a": "x", "late": 2**62, "mixed": {"b": 1}, "real": 0.5})
    edlsh("dedupe", "-", "--on", "a", "--all", "-o", "a.parquet", stdin=json.dumps(records))
    table = pq.read_table("a.parquet")
    assert list(map(str, table.schema.types)) == ["int64", "string", "int64", "string", "double"]
    assert list(table.to_pylist()[-1].values()) == [600, "x", 2**62, '{"b": 1}', 0.5]


@pytest.mark.parametrize(
    "command",
    [
        *(
            "search ix =Ann -r 1",
            "nearest ix Ann",
            "complete ix =A",
            "find ix An -r 0",
            "export ix",
        ),
        *("join ix -r 1", "dedupe ix -r 1", "get ix 7", "explain ix Ann -r 1", "link a.csv ix"),
        "recall ix -r 1 --show radius,queries,rungs",
    ],
)
def test_every_table_can_go_to_a_file(edlsh, command):
    save("a.csv", f"text,id,n\n=Ann,7,1\n=Anna,{2**62},2\n")
    edlsh("add", "ix", "a.csv", "--id-column", "id")
    header, *rows = csv.reader(
        io.StringIO(edlsh(*command.split(), "--format", "tsv").out), "excel-tab"
    )
    assert rows
    for name in ("b.tsv", "b.xlsx", "b.parquet"):
        assert edlsh(*command.split(), "-o", name).out == ""
    assert table_in("b.tsv") == [header, *rows]
    table = pq.read_table("b.parquet")
    in_parquet = [table.column_names, *(row.values() for row in table.to_pylist())]
    for written in (cells_in("b.xlsx"), in_parquet):
        assert [list(map(as_compared, row)) for row in written] == [
            list(map(as_compared, row)) for row in (header, *rows)
        ]


def as_compared(value):
    """A sheet has one kind of number, and no empty text."""
    return "" if value is None else str(value).removesuffix(".0")


def test_a_missing_writer_names_its_library_first(edlsh, monkeypatch):
    monkeypatch.setitem(sys.modules, "xlsxwriter", None)
    assert "pip install xlsxwriter" in edlsh("export", "nowhere", "-o", "a.xlsx", code=1).err
