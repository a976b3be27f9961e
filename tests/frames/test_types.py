"""Columns come back as they were given, and equal values agree, between any two libraries."""

import datetime as dt
import random
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from edlsh_store import Index, InvalidTypeError, InvalidValueError
from edlsh_store.frames import dedupe, link
from tests.frames.conftest import columns_of

BIG = 1234567890123456789
TICKS = [0, -1, 1_700_000_001]
UNITS = ["ms", "us", "ns"]
INTEGERS = [np.iinfo(f"{sign}int{bits}") for sign in ("", "u") for bits in (8, 16, 32, 64)]
VALUES = {
    **{pa.from_numpy_dtype(kind.dtype): [kind.min, kind.max, 1] for kind in INTEGERS},
    **{kind: [1.1, float("inf"), float("nan")] for kind in (pa.float32(), pa.float64())},
    pa.bool_(): [True, False],
    pa.large_string(): ["", "Łódź", "long enough to lie outside a view"],
    pa.large_binary(): [b"", b"\xff\x00"],
    pa.decimal128(38, 2): [Decimal("7.50"), Decimal(BIG)],
    pa.date32(): [0, -700_000, 20_000],
    pa.time64("ns"): [0, 86_399_999_999_000],
    **{pa.timestamp(unit, zone): TICKS for unit in UNITS for zone in (None, "Asia/Tokyo")},
    **{pa.duration(unit): TICKS for unit in UNITS},
    **{pa.dictionary(pa.int8(), pa.string(), ordered): ["b", "a"] for ordered in (False, True)},
    pa.large_list(pa.int64()): [[], [BIG, None]],
    pa.struct({"id": pa.int64(), "tag": pa.large_string()}): [{"id": BIG}, {"tag": "x"}],
    pa.null(): [None],
}


def to_polars(table):
    frame = pl.from_arrow(table, rechunk=False)
    ordered = [field.name for field in table.schema if getattr(field.type, "ordered", False)]
    return frame.with_columns(pl.col(ordered).cast(pl.String).cast(pl.Enum(["b", "a"])))


def to_pandas(table, **keywords):
    """Arrow's own conversion would round the integers in lists and structs."""
    nested = [field.name for field in table.schema if pa.types.is_nested(field.type)]
    objects = {name: pd.Series(table[name].to_pylist(), dtype=object) for name in nested}
    return table.to_pandas(**keywords).assign(**objects)


def to_nullable(table):
    kinds = [
        pd.array(np.zeros(1, kind)).dtype for kind in [*(each.dtype for each in INTEGERS), *"fd?"]
    ]
    return to_pandas(table, types_mapper={pa.from_numpy_dtype(k.numpy_dtype): k for k in kinds}.get)


KINDS = {
    "numpy": to_pandas,
    "nullable": to_nullable,
    "arrow-backed": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "polars": to_polars,
    "arrow": lambda table: table,
}


def drawn(generator, names, prefix):
    """Draw a column of every type, with nulls, in two chunks."""
    columns, cut = {"name": pa.array(names, pa.string())}, len(names) // 2
    for kind, values in VALUES.items():
        column = pa.array(generator.choices([*values, None], k=len(names)), kind)
        if getattr(kind, "ordered", False):
            column = pa.DictionaryArray.from_arrays(column.indices, column.dictionary, ordered=True)
        columns[f"{prefix} {kind}"] = pa.chunked_array([column[:cut], column[cut:]])
    return pa.table(columns)


def exact(column):
    """List a column's values, with times as counts, since Python's have no nanoseconds."""
    array = column.to_arrow() if isinstance(column, pl.Series) else column
    array = pa.array(array) if isinstance(array, pd.Series) else array
    if pa.types.is_time(array.type):
        array = array.cast(pa.time64("ns"))
    if pa.types.is_temporal(array.type):
        counts = array.cast(f"int{array.type.bit_width}").to_pylist()
        return [each if each is None else (each, str(array.type)) for each in counts]
    return ["NaN" if each != each else each for each in array.to_pylist()]


def assert_carried(result, given, rows, keeps_types):
    for name in list(getattr(given, "column_names", None) or given.columns)[1:]:
        values, found = exact(given[name]), exact(result[name])
        expected = [None if row is None else values[row] for row in rows]
        if isinstance(result, pd.DataFrame) and result[name].dtype in ("float32", "float64"):
            expected = [None if each == "NaN" else each for each in expected]
        assert found == expected, name
        types = [getattr(t[name], "dtype", None) or t[name].type for t in (result, given)]
        if keeps_types:
            nullable = None in rows and str(types[0]).lower().startswith(str(types[1]))
            assert nullable or types[0] == types[1], name
        elif any(expected) and "int" in str(types[1]).lower()[:4]:
            assert str(types[0]).lower().split("[")[0] == str(types[1]).lower().split("[")[0]


@pytest.mark.parametrize("right_kind", KINDS)
@pytest.mark.parametrize("left_kind", KINDS)
def test_link_carries_every_type(left_kind, right_kind):
    generator = random.Random(left_kind + right_kind)
    for how, count in ("inner", 8), ("left", 8), (generator.choice(["inner", "left"]), 0):
        asked, held = generator.choices("abcdefgh", k=9), generator.sample("abcdefgh", count)
        asked[0] = "z"
        left = KINDS[left_kind](drawn(generator, asked, "left"))
        right = KINDS[right_kind](drawn(generator, held, "right"))
        linked = link(left, right, "name", how=how)
        rows = [row for row, name in enumerate(asked) if name in held or how == "left"]
        partners = [held.index(asked[row]) if asked[row] in held else None for row in rows]
        assert type(linked) is type(left)
        assert_carried(linked, left, rows, True)
        assert_carried(linked, right, partners, type(left) is type(right))


@pytest.mark.parametrize("kind", KINDS)
def test_dedupe_carries_every_type(kind):
    for names in "abacb", "":
        given = KINDS[kind](drawn(random.Random(kind), list(names), "own"))
        assert_carried(dedupe(given, "name"), given, range(len(names)), True)


@pytest.mark.parametrize("kind", ["nullable", "arrow-backed", "polars"])
def test_every_plain_type_agrees_with_itself_in_another_library(kind):
    right = drawn(random.Random(kind), ["a"] * 8, "x")
    left = KINDS[kind](right)
    for name in right.column_names[1:]:
        if not any(word in name for word in ("binary", "list", "struct")):
            values = [each for each in exact(right[name]) if each not in (None, "NaN")]
            sides = left[["name", name]], right.select(["name", name])
            linked = link(*sides, "name", same=name, limit=None)
            assert len(linked) == sum(map(values.count, values)), name


def test_no_id_is_rounded(table):
    left = table({"name": ["a", "b"]})
    for kind in pl.DataFrame, pa.table:
        linked = link(left, kind({"name": ["a", "b"], "id": [BIG, None]}), "name")
        assert columns_of(linked)["id"] == [BIG, None]
    index = Index.create("memory://")
    index.add_many(["a", "b"], [{"n": BIG}, {"n": 0.5}])
    assert str(columns_of(link(left, index, "name"))["n"][0]) == str(BIG)


@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 18, reason="Arrow cannot cast views")
def test_views_are_compared_and_carried(table):
    views = pa.table(pl.DataFrame({"name": ["a", "b"], "tags": [["x"], None], "raw": [b"1", b"2"]}))
    plain = table({"name": ["b", "z", "a"]})
    assert columns_of(link(plain, views, "name", how="left"))["tags"] == [None, None, ["x"]]
    assert link(views, plain, "name").select([0, 1, 2]).equals(views)
    backed = views.to_pandas(types_mapper=pd.ArrowDtype)
    assert link(backed, backed, "name", how="left")["raw_right"].tolist() == [b"1", b"2"]


def test_an_index_in_arrows_metadata_is_a_column(table):
    right = pa.Table.from_pandas(pd.DataFrame({"name": ["a", "b"]}, pd.Index([9, 4], name="id")))
    assert columns_of(link(table({"name": ["b", "a"]}), right, "name"))["id"] == [4, 9]


def test_numbered_columns_and_levels(table):
    left = table({"name": ["a"]})
    assert len(link(left, pd.DataFrame([["a", 5]]), "name", right_on=0)) == 1
    levels = pd.DataFrame({("who", "name"): ["a"], ("who", "id"): [5]})
    assert [5] in columns_of(link(left, levels, "name", right_on=("who", "name"))).values()
    assert link(levels, left, [("who", "name")], right_on="name")["distance"].tolist() == [0]
    assert len(link(levels, levels, ("who", "name"), how="left").columns) == 6
    assert dedupe(levels, ("who", "name"))["cluster"].tolist() == [0]


@pytest.mark.parametrize(
    "mixed", [[1, "x"], ["x", b"y"], [BIG, 0.5], [dt.date(2020, 1, 1), dt.datetime(2020, 1, 1, 5)]]
)
def test_a_mixed_column_is_carried_or_refused_first(mixed):
    names = {"name": ["a", "b"]}
    right = pd.DataFrame({**names, "mixed": pd.Series(mixed, dtype=object)})
    assert link(pl.DataFrame(names), right, "name", how="left")["mixed"].to_list() == mixed
    with pytest.raises(InvalidTypeError, match="column 'mixed' of right"):
        link(pa.table(names), right, "name", progress=lambda *_: pytest.fail("it matched"))


def test_integers_of_any_of_numpys_classes_are_no_mix():
    numbers = pd.Series([1, np.intc(2), np.longlong(3)], dtype=object)
    names = {"name": ["a", "b", "c"]}
    linked = link(pa.table(names), pd.DataFrame({**names, "n": numbers}), "name")
    assert linked["n"].to_pylist() == [1, 2, 3]


def test_names_that_become_one_are_refused():
    with pytest.raises(InvalidValueError, match="would call '0'"):
        link(pl.DataFrame({"0": ["a"]}), pd.DataFrame({"0": ["a"], 0: [1]}), "0")


NOON = dt.datetime(2024, 3, 4, 12, tzinfo=dt.UTC)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (pa.array([1.1], pa.float32()), 1.1),
        ([1.1], np.float32(1.1)),
        ([1.1], pa.scalar(1.1, pa.float32())),
        ([Decimal("7.50")], 7.5),
        ([Decimal("0.00000010")], 1e-7),
        ([Decimal(BIG)], BIG),
        ([2**60], float(2**60)),
        ([NOON], NOON.astimezone(dt.timezone(dt.timedelta(hours=9)))),
        ([7], pa.scalar(7)),
        ([dt.datetime(2024, 3, 4, 12)], np.datetime64("2024-03-04T12:00:00.000000000")),
        ([dt.date(2024, 3, 4)], np.datetime64("2024-03-04T00:00:00")),
        ([dt.timedelta(hours=26)], pd.Timedelta(hours=26)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_equal_values_agree(one, other):
    left = pd.DataFrame({"name": ["a"], "x": pd.Series([other], dtype=object)})
    right = pa.table({"name": ["a"], "x": one})
    assert len(link(left, right, "x", radius=0, fold=[])) == 1
    for held in right, pl.from_arrow(right), right.to_pandas():
        assert len(link(left, held, "name", same="x", where={"x": other})) == 1
        assert len(link(left, left, "name", where={"x": held["x"]})) == 1


@pytest.mark.parametrize(
    ("one", "other"),
    [(pd.Categorical(["7"]), 7), ([True], 1), ([NOON], NOON.replace(tzinfo=None)), ([7], "7")],
)
def test_kinds_that_never_agree_are_refused(one, other):
    left, right = (pd.DataFrame({"name": ["a"], "x": x}) for x in ([other], one))
    for call in (
        lambda: link(left, right, "name", same="x"),
        lambda: link(left, right, "name", where={"x": other}),
        lambda: dedupe(right, "name", where={"x": [other]}),
    ):
        with pytest.raises(InvalidTypeError, match=r"'x'.*never agree"):
            call()


def test_an_index_of_text_never_agrees_with_integers(table):
    index = Index.create("memory://", filter_fields=["x"])
    index.add("a", {"x": "7"})
    left = table({"name": ["a"], "x": [7]})
    for keywords in {"same": "x"}, {"where": {"x": 7}}:
        with pytest.raises(InvalidTypeError, match=r"'x'.*never agree"):
            link(left, index, "name", **keywords)
    index.add("a", {"x": 7})
    assert columns_of(link(left, index, "name", same="x"))["id"] == [1]
