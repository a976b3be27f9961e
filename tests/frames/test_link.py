import datetime
import random
from functools import cache

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from rapidfuzz.distance import OSA, Hamming, Indel, Levenshtein

from edlsh_store import Index, InvalidTypeError, InvalidValueError
from edlsh_store.frames import link
from edlsh_store.linking.small_blocks import SmallBlocks
from edlsh_store.linking.thinning import Thinning
from tests.frames.conftest import columns_of
from tests.people import people, token_sort_pairs

ORDERS = {"name": ["Jon Smith", None, "lodz BAKERY", "Nobody", "--"], "n": [1, 2, 3, 4, 5]}
CUSTOMERS = {
    "name": ["Bakery, Łódź", "", "Smith, John", None],
    "n": [2**62 + 1, 20, 30, 40],
    "vip": [True, False, False, True],
}


def pairs_of(linked):
    columns = columns_of(linked)
    return list(zip(columns["row"], columns["row_right"], strict=True))


def numbered(texts, **columns):
    return {"text": texts, "row": list(range(len(texts))), **columns}


def test_the_result_has_both_rows_and_the_kind_of_left(table):
    left = table(ORDERS)
    linked = link(left, table(CUSTOMERS), "name")
    assert type(linked) is type(left)
    assert list(columns_of(linked).items()) == [
        ("name", ["Jon Smith", "lodz BAKERY"]),
        ("n", [1, 3]),
        ("name_right", ["Smith, John", "Bakery, Łódź"]),
        ("n_right", [30, 2**62 + 1]),
        ("vip", [False, True]),
        ("distance", [1, 0]),
        ("similarity", [1 - 1 / 19, 1.0]),
    ]


def test_a_left_link_keeps_every_row_and_rounds_no_integer(table):
    columns = columns_of(link(table(ORDERS), table(CUSTOMERS), "name", how="left"))
    assert columns["n"] == ORDERS["n"]
    assert columns["n_right"] == [30, None, 2**62 + 1, None, None]
    assert columns["vip"] == [False, None, True, None, None]
    assert columns["distance"] == [1, None, 0, None, None]
    assert columns["similarity"][1:] == [None, 1.0, None, None]


@pytest.mark.parametrize("cutoff", [85, 70])
def test_every_match_is_rapidfuzz_token_sort_ratio(table, cutoff, monkeypatch):
    monkeypatch.setattr("edlsh_store.frames.columns.CHUNK_ROWS", 150)
    sides = people(400, seed=cutoff)
    left, right = (
        table({"a": [a for a, _ in side], "b": [b for _, b in side], "row": list(range(400))})
        for side in sides
    )
    linked = link(left, right, ["a", "b"], limit=None, min_similarity=cutoff / 100, workers=2)
    found = dict(zip(pairs_of(linked), columns_of(linked)["similarity"], strict=True))
    assert len(found) == len(linked) > 100
    assert found == pytest.approx(token_sort_pairs(*sides, cutoff))


@pytest.mark.parametrize("stored", [False, True], ids=["table", "index"])
@pytest.mark.parametrize(
    ("metric", "peer"),
    [("levenshtein", Levenshtein), ("osa", OSA), ("indel", Indel), ("hamming", Hamming)],
)
def test_limits_ties_weights_and_filters_agree_with_a_plain_loop(metric, peer, stored, monkeypatch):
    generator = random.Random(metric)

    def side(count):
        texts = ["".join(generator.choices("ab", k=generator.randrange(6))) for _ in range(count)]
        fields = {name: generator.choices([0, 1, 2, None], k=count) for name in ("w", "zip", "cc")}
        return pl.DataFrame(numbered(texts, **fields))

    left, right = side(25), side(120)
    settings = {"metric": metric, "weight_field": "w"}
    target = Index.create("memory://", filter_fields=["zip", "cc"], **settings) if stored else right
    if stored:
        target.add_many(right["text"], right.drop("text").to_dicts())
    others = right.to_dicts()
    measure = cache(lambda a, b: (peer.distance(a, b), peer.normalized_similarity(a, b)))
    for trial in range(12):
        monkeypatch.setattr(Thinning, "_pays", lambda *_, thins=trial % 2: thins)
        monkeypatch.setattr(SmallBlocks, "_pays", lambda *_, reads=trial % 3: reads)
        monkeypatch.setattr("edlsh_store.linking.small_blocks._PAIRS_MEASURED", 40 * trial)
        monkeypatch.setattr("edlsh_store.linking.small_blocks._PAIRS_AT_ONCE", 100)
        limit, ties = generator.choice([1, 3, None]), generator.random() < 0.5
        bound = generator.choice([{"radius": 2}, {"min_similarity": 0.5}])
        same, where = generator.choice([[], ["zip"], ["zip", "cc"]]), generator.choice([[], [0, 2]])
        expected = []
        for row in left.to_dicts():
            ranked = []
            for other in others:
                a, b = row["text"], other["text"]
                distance, similarity = measure(a, b)
                if (
                    a
                    and b
                    and (metric != "hamming" or len(a) == len(b))
                    and all(row[name] == other[name] is not None for name in same)
                    and (not where or other["cc"] in where)
                    and (distance <= 2 if "radius" in bound else similarity >= 0.5)
                ):
                    score = distance if "radius" in bound else -similarity
                    ranked.append((score, -(other["w"] or 0), other["row"]))
            best = sorted(ranked)[:limit]
            best = [each for each in sorted(ranked) if each[0] <= best[-1][0]] if ties else best
            expected += [(row["row"], each[2]) for each in best]
        keywords = {"limit": limit, "ties": ties, "same": same, **bound, **settings}
        linked = link(left, target, "text", where={"cc": where} if where else None, **keywords)
        assert pairs_of(linked) == expected


def test_a_radius_replaces_the_default_similarity(table):
    left, right = table(numbered(["cat"])), table(numbered(["cut"]))
    assert len(link(left, right, "text", metric="osa")) == 0
    assert len(link(left, right, "text", metric="osa", radius=1)) == 1
    assert len(link(left, right, "text", metric="osa", radius=1, min_similarity=0.85)) == 0


def test_folding_can_be_turned_off(table):
    left, right = table(numbered(["Ab-c"])), table(numbered(["c ab"]))
    assert len(link(left, right, "text", radius=0)) == 1
    assert len(link(left, right, "text", radius=0, casefold=False)) == 0
    assert len(link(left, right, "text", radius=0, fold=["punctuation"])) == 0


def test_numbers_and_dates_are_compared_as_they_are_typed(table):
    day = datetime.datetime(1990, 5, 17)
    left = table({"zip": [2600, None], "born": [day, None], "x": [1.5, float("nan")]})
    right = table({"text": ["2600 1990-05-17 1.5", "nan", "None", "NaT"]})
    linked = link(left, right, ["zip", "born", "x"], right_on="text", radius=0, fold=[])
    assert columns_of(linked)["text"] == ["2600 1990-05-17 1.5"]


def test_same_takes_integers_beside_nulls_and_refuses_text_against_numbers(table):
    left = table(numbered(["a", "a"], zip=[None, 7]))
    assert pairs_of(link(left, table(numbered(["a", "a"], zip=[8, 7])), "text", same="zip")) == [
        (1, 1)
    ]
    with pytest.raises(InvalidTypeError, match=r"'zip'.*never agree"):
        link(left, table(numbered(["a"], zip=["7"])), "text", same="zip")


def test_no_column_is_lost_to_a_clash(table):
    left = table({"a": ["x"], "a_right": [1], "distance": [2]})
    right = table({"a": ["x"], "distance": [3], "similarity": [4]})
    assert columns_of(link(left, right, "a")) == {
        "a": ["x"],
        "a_right": [1],
        "distance_left": [2],
        "a_right_right": ["x"],
        "distance_right": [3],
        "similarity_right": [4],
        "distance": [0],
        "similarity": [1.0],
    }


@pytest.mark.parametrize("how", ["inner", "left"])
@pytest.mark.parametrize(("left_rows", "right_rows"), [(0, 4), (5, 0), (0, 0)])
def test_empty_tables(table, how, left_rows, right_rows):
    left, right = table(ORDERS), table(CUSTOMERS)
    linked = link(left[:left_rows], right[:right_rows], "name", how=how)
    assert len(linked) == (left_rows if how == "left" else 0)
    assert list(columns_of(linked)) == list(columns_of(link(left, right, "name")))


@pytest.mark.parametrize("how", ["inner", "left"])
def test_pandas_labels_align_nothing_and_stay_unchanged(how):
    left = pd.DataFrame(ORDERS, index=[9, 9, 0, 1, 1]).astype({"name": "category"})
    right = pd.DataFrame(CUSTOMERS, index=list("dcba")).astype({"name": "string"})
    before = left.copy(), right.copy()
    linked = link(left, right, "name", how=how)
    plain = link(pd.DataFrame(ORDERS), pd.DataFrame(CUSTOMERS), "name", how=how)
    assert columns_of(linked) == columns_of(plain)
    assert linked.index.tolist() == list(range(len(linked)))
    assert linked["name"].dtype == "category"
    assert left.equals(before[0]) and right.equals(before[1])


def test_pandas_columns_may_be_numbered_and_mixed():
    linked = link(
        pd.DataFrame([[7, "x"], ["ab", pd.NA]]), pd.DataFrame([["ab"], ["7 x"]]), [0, 1], right_on=0
    )
    assert columns_of(linked)["0_right"] == ["7 x", "ab"]


@pytest.mark.parametrize("kind", [pl.DataFrame, pa.table])
def test_nested_columns_are_carried_but_not_compared(kind):
    right = kind({"name": ["Jon Smith"], "tags": [["a", "b"]]})
    linked = link(kind(ORDERS), right, "name", how="left")
    assert columns_of(linked)["tags"] == [["a", "b"], *[None] * 4]
    with pytest.raises(InvalidTypeError, match="'tags'"):
        link(right, right, "tags")


def test_right_may_be_of_another_kind(table):
    for kind in (pd.DataFrame, pl.DataFrame, pa.table):
        linked = link(table(ORDERS), kind(CUSTOMERS), "name", how="left")
        assert columns_of(linked)["n_right"] == [30, None, 2**62 + 1, None, None]


def test_a_match_may_be_longer_than_any_query(table):
    index = Index.create("memory://", substrings=True)
    index.add("ab" * 50_001)
    linked = link(table({"name": ["ab" * 50_000]}), index, "name", radius=2)
    assert columns_of(linked)["distance"] == [2]


def test_an_index_brings_its_own_settings_and_flat_payloads(table):
    index = Index.create("memory://", casefold=True)
    payloads = [{"n": 2**62 + 1, "id": "x", "mixed": 1}, {"mixed": "a"}, 1.5]
    index.add_many(["john smith", "lodz bakery", "nobody"], payloads, ids=[7, 8, 9])
    columns = columns_of(link(table(ORDERS), index, "name"))
    assert [str(cell) for cell in columns.pop("mixed")] == ["1", "a", "None"]
    assert columns == {
        "name": ["Jon Smith", "lodz BAKERY", "Nobody"],
        "n": [1, 3, 4],
        "id": [7, 8, 9],
        "text": ["john smith", "lodz bakery", "nobody"],
        "n_right": [2**62 + 1, None, None],
        "payload_id": ["x", None, None],
        "payload": [None, None, 1.5],
        "distance": [1, 0, 0],
        "similarity": [0.9, 1.0, 1.0],
    }
    assert len(link(table(ORDERS), Index.create("memory://"), "name", how="left")) == 5
    with pytest.raises(InvalidValueError, match="casefold=True"):
        link(table(ORDERS), index, "name", casefold=False)


@pytest.mark.parametrize(
    ("keywords", "error", "cause"),
    [
        ({"on": "nmae"}, InvalidValueError, "left has no column 'nmae'; it has 'name', 'n'"),
        ({"on": []}, InvalidValueError, "at least one"),
        ({"right_on": "x"}, InvalidValueError, "right has no column 'x'"),
        ({"same": "vip"}, InvalidValueError, "left has no column 'vip'"),
        ({"where": {"x": 1}}, InvalidValueError, "right has no column 'x'"),
        ({"weight_field": "name"}, InvalidValueError, "in right, .*position 0"),
        ({"how": "outer"}, InvalidValueError, "how"),
        ({"limit": 0}, InvalidValueError, "limit"),
        ({"min_similarity": 85}, InvalidValueError, "min_similarity"),
        ({"treshold": 1}, InvalidTypeError, "treshold"),
        ({"left": [1]}, InvalidTypeError, "not list"),
        ({"left": pl.LazyFrame(ORDERS)}, InvalidTypeError, "collect"),
        ({"left": pd.DataFrame(ORDERS).set_index("name")}, InvalidValueError, "reset_index"),
        ({"left": pd.DataFrame(columns=["a", "a"])}, InvalidValueError, "same name"),
        ({"left": pd.DataFrame({"name": ["", "x" * 100_001]})}, InvalidValueError, "in left, .* 1"),
    ],
)
def test_wrong_arguments(keywords, error, cause):
    sound = {"left": pd.DataFrame(ORDERS), "right": pd.DataFrame(CUSTOMERS), "on": "name"}
    with pytest.raises(error, match=cause):
        link(**sound | keywords)
