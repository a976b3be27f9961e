"""Workbooks, Parquet, zstd and ZIP, each saved by a library that people save them with."""

import datetime
import gzip
import io
import sys
import zipfile
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
import xlwt
from odf import opendocument, table, text

from edlsh_store import Index
from edlsh_store.cli.reading.model import InputError, ReadOptions
from edlsh_store.cli.reading.source import Source

TABLE = b"name,n\nBern,1\nOslo,2\n"
CELLS = [["name", "n"], ["007", 7], [7, 0.1 + 0.2], ["Bern", 2.5]]


def with_openpyxl(**sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    workbook.save(saved := io.BytesIO())
    return saved.getvalue()


def with_xlsxwriter(rows):
    with xlsxwriter.Workbook(saved := io.BytesIO()) as workbook:
        sheet = workbook.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return saved.getvalue()


def with_xlwt(rows):
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("a")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    workbook.save(saved := io.BytesIO())
    return saved.getvalue()


def with_odfpy(rows):
    document, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="a")
    for values in rows:
        sheet.addElement(row := table.TableRow())
        for value in values:
            typed = {"valuetype": "float", "value": value}
            cell = table.TableCell(**({"valuetype": "string"} if type(value) is str else typed))
            cell.addElement(text.P(text=str(value)))
            row.addElement(cell)
    document.spreadsheet.addElement(sheet)
    document.write(saved := io.BytesIO())
    return saved.getvalue()


def parquet(columns, **options):
    pq.write_table(pa.table(columns), saved := io.BytesIO(), **options)
    return saved.getvalue()


def zipped(files):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return saved.getvalue()


def zstd(content):
    return pa.compress(content, "zstd", asbytes=True)


@pytest.mark.parametrize(
    "save", [lambda rows: with_openpyxl(a=rows), with_xlsxwriter, with_xlwt, with_odfpy]
)
def test_cells_read_as_they_are_shown(read, save):
    reading = read("a", save(CELLS), column="name")
    assert (reading.texts, reading.lines, reading.notes) == (["007", "7", "Bern"], [2, 3, 4], "")
    assert reading.payloads == [{"n": "7"}, {"n": "0.3"}, {"n": "2.5"}]


def test_dates_times_and_truth_values(read):
    shown = {
        "2024-02-29": datetime.date(2024, 2, 29),
        "2024-02-29 13:05:00": datetime.datetime(2024, 2, 29, 13, 5),
        "13:05:00": datetime.time(13, 5),
        "26:30:00": datetime.timedelta(hours=26, minutes=30),
        "TRUE": True,
        "123456789012345": 123456789012345,
    }
    rows = [["text"], *([value] for value in shown.values())]
    assert read("a.xlsx", with_openpyxl(a=rows)).texts == list(shown)


def test_a_sheet_is_read_like_any_table(read):
    rows = [[], [None, "Staff"], [], [None, "No.", "Last Name"], [None, 7, "Bond"], [], [None, 8]]
    reading = read("a.xlsx", with_openpyxl(a=rows), column="last_name", id_column="no.")
    assert (reading.texts, reading.ids, reading.lines) == (["Bond"], [7], [5])
    assert "1 row above the header on line 4" in reading.notes
    assert "1 empty row (line 6)" in reading.notes
    assert read("a.xlsx", with_openpyxl(a=rows), header=4, column="3").texts == ["Bond"]
    assert read("a.xlsx", with_openpyxl(a=[["Bern"], ["Oslo"]])).texts == ["Bern", "Oslo"]
    assert read("a.xlsx", with_openpyxl(a=[])).texts == []


def test_several_sheets(read):
    content = with_openpyxl(Notes=[["see below"]], North=CELLS, South=[["name", "m"], ["Rome", 1]])
    with pytest.raises(InputError, match=r"--sheet with one of 'North', 'South'"):
        read("a.xlsx", content, column="name")
    with pytest.raises(InputError, match=r"no sheet is called 'East'.*'Notes'"):
        read("a.xlsx", content, column="name", sheet="East")
    for sheet in ("south", "3"):
        assert read("a.xlsx", content, column="name", sheet=sheet).texts == ["Rome"]
    assert "read the sheet 'South'" in read("a.xlsx", content, column="m").notes
    content = with_openpyxl(empty=[], hidden=[["name"], ["x"]], a=CELLS)
    assert read("a.xlsx", content, column="name").texts == ["007", "7", "Bern"]


def test_parquet_keeps_the_types_that_a_payload_can_hold(edlsh):
    columns = {
        "org": [{"name": "Bern", "size": 3}, {"name": None, "size": 4}],
        "day": [datetime.date(2024, 2, 29), None],
        "at": pa.array([1_000_000_001, 0], pa.timestamp("ns")),
        "price": [Decimal("1.50"), None],
        "share": pa.array([0.1, None], pa.float32()),
        "tags": pa.array([[("a", 1)], None], pa.map_(pa.string(), pa.int64())),
        "kind": pa.array(["x", "y"]).dictionary_encode(),
    }
    outcome = edlsh("add", "ix", "-", "--column", "org.name", stdin=parquet(columns))
    assert "skipped 1 record with nothing in 'org.name' (line 2)" in outcome.err
    with Index.open("ix") as index:
        [(_, name, payload)] = index
    assert name == "Bern"
    assert payload == {
        "org": {"size": 3},
        "day": "2024-02-29",
        "at": "1970-01-01 00:00:01.000000001",
        "price": "1.50",
        "share": 0.1,
        "tags": {"a": 1},
        "kind": "x",
    }


def test_parquet_over_many_row_groups(read):
    columns = {"code": [float(number) for number in range(3000)], "id": range(3000)}
    reading = read("a.parquet", parquet(columns, row_group_size=700), id_column="id")
    assert reading.texts == list(map(str, range(3000))) and reading.ids == list(range(3000))
    rows = Source("a.parquet", ReadOptions(column="code")).rows()
    assert (rows.format, rows.names) == ("parquet", ["code", "id"])
    assert next(iter(rows))[:3] == ("0", 1, [0.0, 0])
    with pytest.raises(InputError, match=r"'name'.*'code', 'id'"):
        Source("a.parquet", ReadOptions(column="name")).rows()


PACKED = {
    "zstd": zstd(TABLE),
    "zstd frames": zstd(TABLE[:9]) + zstd(TABLE[9:]),
    "zip": zipped({"data/a.csv": TABLE}),
    "zip from a Mac": zipped({"d/": "", "d/a.csv": TABLE, "__MACOSX/d/._a.csv": "x"}),
    "gzip in a zip": zipped({"a.csv.gz": gzip.compress(TABLE)}),
    "workbook in a zip": zipped({"a.xlsx": with_xlsxwriter([["name"], ["Bern"], ["Oslo"]])}),
    "gzip of parquet": gzip.compress(parquet({"name": ["Bern", "Oslo"]})),
}


@pytest.mark.parametrize("form", PACKED)
def test_packed_forms_from_a_file_and_a_pipe(read, edlsh, small_blocks, form):
    assert read("a", PACKED[form], column="name").texts == ["Bern", "Oslo"]
    assert "Added 2" in edlsh("add", "ix", "-", "--column", "name", stdin=PACKED[form]).out


def test_the_name_inside_gives_the_format(read):
    assert read("a.zip", zipped({"b.csv": "text,n\nBern,1\n"})).payloads == [{"n": "1"}]
    assert read("a.csv.zst", zstd(b"text,n\nBern,1\n")).payloads == [{"n": "1"}]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"a.csv": TABLE, "b.csv": TABLE}), "holds 2 files.*unzip -p.*'a.csv', 'b.csv'"),
        (zipped({"word/document.xml": "", "b": ""}), "Word"),
        (PACKED["zip"][:-30], "damaged"),
        (zipped({"a": TABLE * 9}).replace(b"a", b"a\0", 1), "damaged"),
        (PACKED["zstd"][:-4], "cut short"),
        (zipped({"xl/workbook.xml": "<"}), "no workbook that can be read"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "no workbook that can be read"),
        (parquet({"a": ["b"]})[:-9], "Parquet file is damaged"),
        (b"<html><table>", "HTML"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read("a.xls", content)


@pytest.mark.parametrize(
    ("module", "package", "form"),
    [
        ("python_calamine", "python-calamine", "workbook in a zip"),
        ("pyarrow.parquet", "pyarrow", "gzip of parquet"),
        (
            f"{'compression' if sys.version_info >= (3, 14) else 'backports'}.zstd",
            "backports.zstd",
            "zstd",
        ),
    ],
)
def test_a_missing_library_names_its_command(read, monkeypatch, module, package, form):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=f"pip install {package} "):
        read("a", PACKED[form])
