"""Columns of every library are read faithfully, and in bounded memory."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from edlsh_store import Index, InvalidTypeError, InvalidValueError
from edlsh_store.intake.columns import CHUNK, chunks, items

COLUMNS = {
    "list": list,
    "generator": lambda texts: (text.encode().decode() for text in texts),
    "numpy objects": lambda texts: np.array(texts, object),
    "pandas": pd.Series,
    "pandas categories": lambda texts: pd.Series(texts, dtype="category"),
    "pandas index": pd.Index,
    "arrow": pa.array,
    "arrow chunks": lambda texts: pa.chunked_array([texts[:7], texts[7:]]),
    "arrow dictionary": lambda texts: pa.array(texts).dictionary_encode(),
    "arrow views": lambda texts: pa.array(texts, pa.string_view()),
    "polars": pl.Series,
    "polars categories": lambda texts: pl.Series(texts, dtype=pl.Categorical),
}
if hasattr(np.dtypes, "StringDType"):
    COLUMNS["numpy strings"] = lambda texts: np.array(texts, "T")


@pytest.fixture
def index():
    with Index.create("memory://") as index:
        yield index


@pytest.mark.parametrize("make", COLUMNS.values(), ids=COLUMNS)
def test_large_values_after_small_ones_are_read_a_few_at_a_time(make):
    texts = ["small"] * (CHUNK + 9) + ["x" * 90_000] * 500 + ["last"]
    column, position = make(texts), 0
    tracemalloc.start()
    try:
        for chunk in chunks("texts", column):
            assert chunk == texts[position : position + len(chunk)]
            assert sum(map(len, chunk)) < 5_000_000
            position += len(chunk)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert position == len(texts)
    assert peak < 15_000_000
    assert list(items("texts", make(texts[:20]))) == texts[:20]


@pytest.mark.parametrize("huge", ["x" * 100_001, b"x" * 100_001], ids=type)
def test_an_oversized_text_is_refused_before_the_next_is_read(index, huge):
    for call in index.add_many, lambda queries: index.search_many(queries, 1):
        texts = iter(["fine", huge, "unread"])
        with pytest.raises((InvalidValueError, InvalidTypeError), match="position 1"):
            call(texts)
        assert list(texts) == ["unread"]


def test_a_type_error_of_the_callers_generator_is_not_swallowed(index):
    with pytest.raises(TypeError, match="has no len"):
        index.add_many(str(len(value)) for value in ["a", 5])
    assert len(index) == 0


def test_polars_series_serve_as_texts_payloads_and_ids(index):
    table = pl.DataFrame({"text": ["a", "b"], "tags": [[1], []], "id": [7, 3]})
    index.add_many(table["text"], table["tags"], ids=table["id"])
    index.add_many(table["text"], table.to_struct())
    rows = table.to_dicts()
    assert list(index) == [(3, "b", []), (7, "a", [1]), (8, "a", rows[0]), (9, "b", rows[1])]
    with pytest.raises(InvalidTypeError, match="position 1 must be a str, not None"):
        index.add_many(pl.Series(["a", None]))
    with pytest.raises(InvalidTypeError, match="one column"):
        index.add_many(table)


@pytest.mark.parametrize(
    "time",
    [
        np.timedelta64(5, "Y"),
        np.timedelta64(5, "ns"),
        np.timedelta64("NaT", "s"),
        np.datetime64(5, "ns"),
    ],
    ids=repr,
)
def test_a_time_never_turns_into_a_bare_number(index, time):
    for payload in time, [time], {"age": time}, {time: 1}:
        with pytest.raises(InvalidTypeError, match=type(time).__name__):
            index.add("a", payload)
    records = np.array([(1, (time,))], [("count", int), ("inner", [("age", time.dtype)])])
    for column in np.array([time]), records, [time]:
        with pytest.raises(InvalidTypeError, match="payload"):
            index.add_many(["a"], column)
    assert len(index) == 0
