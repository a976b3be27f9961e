import subprocess
import sys

import pandas as pd
import pytest

from edlsh_store import Index, InvalidTypeError, InvalidValueError
from edlsh_store.frames import dedupe, to_frame
from tests.frames.conftest import columns_of

NAMES = {"name": ["Jon Smith", None, "Smith, John", "", "Ada King", "?", "jon smith"]}


def clusters(table, *arguments, **keywords):
    return columns_of(dedupe(table, *arguments, **keywords))["cluster"]


def test_the_table_comes_back_with_clusters_and_empty_texts_stay_alone(table):
    deduped = dedupe(table(NAMES), "name")
    assert type(deduped) is type(table(NAMES))
    assert columns_of(deduped) == {**NAMES, "cluster": [0, 1, 0, 3, 4, 5, 0]}
    assert clusters(table({"a": ["", "x", ""]}), "a", radius=3, linkage="single") == [0, 1, 2]
    assert clusters(table(NAMES)[:0], "name") == []


def test_the_default_linkage_does_not_chain(table):
    ladder = table({"word": ["cold", "cord", "card", "ward", "warm"]})
    assert clusters(ladder, "word", radius=1, metric="hamming") == [0, 0, 2, 2, 4]
    assert clusters(ladder, "word", radius=1, metric="hamming", linkage="single") == [0] * 5


def test_weights_where_and_same(table):
    rows = table({"a": ["x"] * 5, "n": [1, 5, None, 2, 3], "zip": [1, 1, 2, None, None]})
    assert clusters(rows, "a", weight_field="n") == [1] * 5
    assert clusters(rows, "a", same="zip") == [0, 0, 2, 3, 4]
    assert clusters(rows, "a", where={"n": [2, 5]}, workers=2) == [0, 1, 2, 1, 4]


def test_pandas_keeps_its_index_and_an_earlier_cluster_column():
    rows = pd.DataFrame({"a": ["x", "y", "x"], "cluster": [7, 8, 9]}, index=[2, 2, 0])
    deduped = dedupe(rows, "a")
    assert deduped.index.tolist() == [2, 2, 0]
    assert columns_of(deduped) == {
        "a": ["x", "y", "x"],
        "cluster_original": [7, 8, 9],
        "cluster": [0, 1, 0],
    }
    assert rows.columns.tolist() == ["a", "cluster"]


def test_wrong_arguments():
    with pytest.raises(InvalidValueError, match="linkage"):
        dedupe(pd.DataFrame(NAMES), "name", linkage="ward")
    with pytest.raises(InvalidValueError, match="table has no column 'zip'"):
        dedupe(pd.DataFrame(NAMES), "name", same=["zip"])


@pytest.mark.parametrize("backend", ["pandas", "polars", "pyarrow"])
def test_batch_results_become_frames(backend):
    index = Index.create("memory://")
    index.add_many(["Bern", "Berne", "Oslo"])

    def converted(result):
        frame = to_frame(result, backend)
        assert type(frame).__module__.startswith(backend)
        return columns_of(frame)

    assert converted(index.search_many(["Olso"], 2)) == {"query": [0], "id": [2], "distance": [2]}
    assert converted(index.clusters(1)) == {"id": [0, 1, 2], "cluster": [0, 0, 2]}
    pairs = {"left": [0], "right": [1], "distance": [1]}
    assert converted(index.join(1)) == converted(next(index.join(1))) == pairs
    assert converted(index.join(0)) == {"left": [], "right": [], "distance": []}
    assert converted(index.find_many(["slo"], 0))["start"] == [1]
    with pytest.raises(InvalidTypeError, match="batch call"):
        to_frame(index.search("Bern", 1), backend)


def test_a_missing_extra_is_named():
    code = "import sys; sys.modules['narwhals'] = None; import edlsh_store.frames"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install narwhals" in done.stderr
