"""Each extra's feature, by a test that imports no other extra. `tools.lowest` runs each alone."""

import datetime
import importlib
import sys
from pathlib import Path

import pytest

from edlsh_store import Index
from edlsh_store.cli import main
from tests.support import families

NAMES = ["Zürich", "Oslo"]
DAY = datetime.date(2024, 2, 29)


@pytest.fixture(autouse=True)
def _in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def added(file):
    assert main(["add", "ix", file, "--column", "name"]) == 0
    with Index.open("ix") as index:
        return [(record.text, record.payload) for record in index]


def test_no_extra(capsys):
    Path("a.csv").write_text("name,n\nZürich,1\nOslo,2\n", "utf-8")
    assert added("a.csv") == [("Zürich", {"n": "1"}), ("Oslo", {"n": "2"})]
    assert main(["link", "a.csv", "a.csv", "--on", "name"]) == 0
    assert capsys.readouterr().out.count("Zürich") == 2


def test_excel():
    import openpyxl

    workbook = openpyxl.Workbook()
    for row in ["name", "day"], *([name, DAY] for name in NAMES):
        workbook.active.append(row)
    workbook.save("a.xlsx")
    assert added("a.xlsx") == [(name, {"day": "2024-02-29"}) for name in NAMES]


def test_parquet():
    import pyarrow as pa
    import pyarrow.parquet as pq

    at = pa.array([1_000_000_001] * 2, pa.timestamp("ns"))
    pq.write_table(pa.table({"name": NAMES, "day": [DAY] * 2, "at": at}), "a.parquet")
    payload = {"day": "2024-02-29", "at": "1970-01-01 00:00:01.000000001"}
    assert added("a.parquet") == [(name, payload) for name in NAMES]


def test_zstd():
    zstd = importlib.import_module(
        "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    )
    Path("a.csv.zst").write_bytes(zstd.compress("name,n\nZürich,1\n".encode()))
    assert added("a.csv.zst") == [("Zürich", {"n": "1"})]


def test_plot():
    with Index.create("ix", method="lsh", max_radius=1) as index:
        index.add_many(families(0, 3000, "abcdefgh", [12]))
    assert main(["recall", "ix", "--sample", "10", "--plot", "recall.png"]) == 0
    assert Path("recall.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_frames(library):
    import narwhals as nw

    from edlsh_store.frames import dedupe, link

    module = importlib.import_module(library)
    table = module.table if library == "pyarrow" else module.DataFrame
    left, right = table({"name": ["Olso", "Bern", "Berne"]}), table({"name": NAMES, "n": [1, 2]})
    linked = link(left, right, "name", radius=2, how="inner")
    assert type(linked) is type(left)
    assert nw.from_native(linked)["n"].to_list() == [2]
    _, bern, berne = nw.from_native(dedupe(left, "name", radius=1))["cluster"].to_list()
    assert bern == berne
