"""Compressed streams, Parquet, workbooks and dictionaries in their less usual, valid forms."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from odf import opendocument, table, text

import edlsh_store
from edlsh_store.cli.reading.model import InputError
from tests.cli.conftest import column, jsonl, save
from tests.cli.test_packed_files import (
    CELLS,
    parquet,
    with_openpyxl,
    with_xlsxwriter,
    with_xlwt,
    zipped,
    zstd,
)

COMPRESSORS = {"xz": lzma.compress, "bzip2": bz2.compress, "gzip": gzip.compress, "zstd": zstd}


@pytest.mark.parametrize("padding", [4, 70_000])
@pytest.mark.parametrize("name", COMPRESSORS)
def test_every_stream_is_read(read, small_blocks, name, padding):
    parts = [COMPRESSORS[name](part) + bytes(padding) for part in (b"a\n" * 9000, b"", b"b\n")]
    assert read("a", b"".join(parts)).texts == ["a"] * 9000 + ["b"]


@pytest.mark.parametrize("name", COMPRESSORS)
def test_a_damaged_later_stream_is_an_error(read, name):
    first, second = map(COMPRESSORS[name], (b"Bern\n", b"Oslo\n"))
    cut = [second[:length] for length in range(1, len(second))]
    for damaged in (b"?" + second[1:], second[:4] + b"\xff" * 40, b"stray", *cut):
        with pytest.raises(InputError, match=r"damaged|cut short"):
            read("a", first + damaged)


def test_int96_beyond_the_range_of_nanoseconds(read):
    far = [datetime.datetime(9999, 12, 31, 0, 0, 0, 5), datetime.datetime(1, 1, 1), None]
    as_spark = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    spelt = ["9999-12-31 00:00:00.000005", "0001-01-01 00:00:00", None]
    for wrap in (lambda at: at, lambda at: {"in": [at]}):
        content = parquet({"text": [*"abc"], "at": list(map(wrap, far))}, **as_spark)
        assert read("a", content).payloads == [{"at": wrap(at)} for at in spelt]
    content = parquet({"text": ["a"], "at": pa.array([1], pa.timestamp("ns"))}, **as_spark)
    assert read("a", content).payloads == [{"at": "1970-01-01 00:00:00.000000001"}]


NANOSECONDS = pa.timestamp("ns")
SPELLINGS = [
    (1, pa.timestamp("ns", "Europe/Zurich"), "1970-01-01 01:00:00.000000001+01:00"),
    (120, pa.timestamp("ms", "-03:30"), "1969-12-31 20:30:00.120000-03:30"),
    (-1, NANOSECONDS, "1969-12-31 23:59:59.999999999"),
    ([1, None], pa.list_(NANOSECONDS), ["1970-01-01 00:00:00.000000001", None]),
    ([0], pa.large_list(NANOSECONDS), ["1970-01-01 00:00:00"]),
    ([0], pa.list_(NANOSECONDS, 1), ["1970-01-01 00:00:00"]),
    ({"a": 1}, pa.struct({"a": pa.duration("ns")}), {"a": "0:00:00.000000001"}),
    ([("a", 1)], pa.map_(pa.string(), pa.time64("ns")), {"a": "00:00:00.000000001"}),
    (2_932_897, pa.date32(), "10000-01-01"),
    (-719_529, pa.date32(), "-0001-12-31"),
    (253_402_300_799_000, pa.timestamp("ms", "Asia/Tokyo"), "10000-01-01 08:59:59+09:00"),
    (2**63 - 1, pa.timestamp("us"), "294247-01-10 04:00:54.775807"),
    ([0.1], pa.list_(pa.float32()), [0.1]),
]


def test_any_date_or_time_is_read_without_pandas():
    columns = {str(n): pa.array([value], kind) for n, (value, kind, _) in enumerate(SPELLINGS)}
    Path("a").write_bytes(parquet({"text": ["a"], **columns}))
    # pyarrow looks for pandas once, so this takes a process of its own.
    save("pandas.py", "raise ImportError")
    command = [sys.executable, "-m", "edlsh_store", "dedupe", "a", "--all", "--format", "jsonl"]
    environment = os.environ | {"PYTHONPATH": str(Path(edlsh_store.__file__).parent.parent)}
    done = subprocess.run(command, capture_output=True, env=environment)
    assert done.stderr == b""
    assert list(json.loads(done.stdout).values())[2:] == [spelt for *_, spelt in SPELLINGS]


def test_an_unknown_time_zone_is_named(read):
    content = parquet({"text": ["a"], "at": pa.array([1], pa.timestamp("s", "Mars/Olympus"))})
    with pytest.raises(InputError, match=r"'Mars/Olympus' is unknown.*pip install tzdata"):
        read("a", content)


def test_binary_text_is_text_and_nan_is_empty(edlsh, read):
    columns = {
        "name": [b"Z\xc3\xbcrich", b"Bern"],
        "raw": [b"\xff", b"\0"],
        "x": [float("nan"), float("inf")],
        "tags": [[b"a"], None],
    }
    assert read("a", parquet(columns), column="name").payloads[0]["tags"] == ["a"]
    command = ("dedupe", "a", "--on", "name", "--all", "--format")
    shown = edlsh(*command, "tsv")
    assert (column(shown, "name"), column(shown, "x")) == (["Zürich", "Bern"], ["", "inf"])
    assert column(shown, "raw") == ['{"$bytes": "/w=="}', '{"$bytes": "AA=="}']
    assert jsonl(edlsh(*command, "jsonl"))[0]["x"] is None
    assert "nan" not in edlsh(*command, "table").out


def test_a_folder_of_parquet_files_is_one_table(edlsh):
    Path("people").mkdir()
    for number in range(12):
        columns = {"name": [f"person {number}"], "n": [number or None]}
        pq.write_table(pa.table(columns), f"people/part.{number}.parquet")
    for name in ("_SUCCESS", ".part.0.parquet.crc", "README"):
        save(f"people/{name}", "x")
    outcome = edlsh("dedupe", "people", "--on", "name", "-r", 0, "--all")
    assert column(outcome, "n") == ["", *map(str, range(1, 12))]
    assert outcome.err == "edlsh: people: skipped what is not a Parquet file: 'README'\n"
    assert len(column(edlsh("link", "people", "people/", "--on", "name"), "n_right")) == 12
    assert "Added 12" in edlsh("add", "ix", "people", "--column", "name").out
    assert (
        len(column(edlsh("nearest", "ix", "--queries", "people", "--column", "name"), "id")) == 12
    )
    assert "Parquet files, not an index" in edlsh("info", "people", code=1).err
    assert "holds no Parquet files" in edlsh("add", "other", "ix", code=1).err
    Path("people/part.5.parquet").write_bytes(b"")
    assert "part.5.parquet is damaged" in edlsh("dedupe", "people", "--on", "name", code=1).err
    Path("people/_delta_log").mkdir()
    assert "Delta" in edlsh("dedupe", "people", "--on", "name", code=1).err


def test_partitions_become_columns(edlsh):
    columns = {"name": ["Ann", "Bo", "Cy"], "zip": ["007", "a/b c", None], "year": [1, 2, 3]}
    pq.write_to_dataset(pa.table(columns), "people", partition_cols=["zip", "year"])
    rows = jsonl(edlsh("dedupe", "people", "--on", "name", "--all", "--format", "jsonl"))
    found = sorted((row["name"], row["zip"], row["year"]) for row in rows)
    assert found == [("Ann", "007", "1"), ("Bo", "a/b c", "2"), ("Cy", None, "3")]


def repacked(content, rename=lambda name: name, edit=lambda data: data):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return zipped({rename(name): edit(archive.read(name)) for name in archive.namelist()})


FORMULAS = [["name", "n"], ["Bern", "=1+1"], ["Oslo", "=2+2"]]
LAYOUTS = {
    "usual": {},
    "backslashes": {"rename": lambda name: name.replace("/", "\\")},
    "capitals": {"rename": lambda name: name.replace("xl/workbook", "xl/Workbook")},
    "outside xl": {
        "rename": lambda name: name.removeprefix("xl/"),
        "edit": lambda data: data.replace(b"xl/", b""),
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_workbook_is_known_by_any_layout_and_formulas_get_a_remark(read, layout):
    content = repacked(with_openpyxl(a=FORMULAS, b=CELLS), **LAYOUTS[layout])
    reading = read("a.xlsx", content, column="name", sheet="a")
    assert (reading.texts, reading.payloads) == (["Bern", "Oslo"], [{"n": ""}] * 2)
    assert "read 2 formulas with no saved result as empty" in reading.notes
    assert read("a.xlsx", content, column="name", sheet="b").notes == ""


def test_a_zero_in_place_of_a_result_gets_a_remark_and_a_result_none(read):
    content = with_xlsxwriter(FORMULAS)
    assert "2 formulas with no saved result as 0" in read("a", content, column="name").notes
    for result in (b"><f>1+1</f><v>0</v>", b' t="str"><f>1+1</f><v></v>'):

        def calculated(data, result=result):
            data = data.replace(b' fullCalcOnLoad="1"', b"")
            return data.replace(b"><f>1+1</f><v>0</v>", result)

        assert read("a", repacked(content, edit=calculated), column="name").notes == ""


def test_durations_formulas_and_white_space_in_ods(read):
    document, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="a")
    lengths = ("PT26H30M00S", "-PT01H30M00S", "P1DT2H", "PT13H05M00S")
    cells = [table.TableCell(valuetype="time", timevalue=length) for length in lengths]
    for parts in (["PT4M13S"], ["a", text.Tab(), "b", text.LineBreak(), "c"]):
        cells.append(table.TableCell(valuetype="string"))
        cells[-1].addElement(paragraph := text.P())
        for part in parts:
            (paragraph.addText if isinstance(part, str) else paragraph.addElement)(part)
    for cell in (*cells, table.TableCell(formula="of:=1+1")):
        sheet.addElement(row := table.TableRow())
        row.addElement(cell)
    document.spreadsheet.addElement(sheet)
    document.write(saved := io.BytesIO())
    reading = read("a.ods", saved.getvalue(), header=0)
    assert reading.texts == ["26:30:00", "-1:30:00", "26:00:00", "13:05:00", "PT4M13S", "a\tb\nc"]
    assert "1 formula with no saved result" in reading.notes


def test_an_xls_with_a_password_says_so(read):
    # The record after the first becomes FILEPASS, which says that the rest is encrypted.
    content = with_xlwt(CELLS).replace(b"\xe1\x00\x02\x00\xb0\x04", b"\x2f\x00\x02\x00\x01\x00")
    with pytest.raises(InputError, match="has a password"):
        read("a", content)


def test_a_cell_in_the_last_corner_is_named(read):
    content = with_openpyxl(a=[["Bern"], ["x"]])
    content = repacked(content, edit=lambda data: data.replace(b'r="A2"', b'r="XFD1048576"'))
    with pytest.raises(InputError, match="stray cell"):
        read("a.xlsx", content)


DICTIONARY = "5\n\tA licence\nhouse/SM\nHouse/M\tpo:noun\nand\\/or\na lot/X\nkočka po:noun\n"


def test_hunspell_gives_its_words(read, edlsh):
    words = ["house", "House", "and/or", "a lot", "kočka"]
    reading = read("a.dic", DICTIONARY)
    assert reading.texts == words
    assert "affixes are not expanded" in reading.notes
    assert read("a.dic", DICTIONARY, input_format="text").texts[2] == "house/SM"
    assert read("custom.dic", "TCP/IP\nhouse\n").texts == ["TCP/IP", "house"]
    assert "--input-format hunspell" in read("a", "2\nhouse/SM\nmouse/M\n").notes
    assert read("a", DICTIONARY, input_format="hunspell").texts == words
    save("b.aff", "# Czech\nSET ISO8859-2\n")
    assert read("b.dic", DICTIONARY.encode("iso8859-2")).texts == words
    kept = "4\nhouse/SM\nand\\/or\na lot/X\nkočka po:noun\n"
    for _ in range(2):
        edlsh("dedupe", "b.dic", "--keep-one", "-o", "b.dic")
        assert Path("b.dic").read_bytes() == kept.encode("iso8859-2")
