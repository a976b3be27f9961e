import random

import polars as pl
import pytest

from edlsh_store import Index, InvalidTypeError, InvalidValueError
from edlsh_store.frames import link
from edlsh_store.kernel._native import work_done
from edlsh_store.linking.small_blocks import SmallBlocks
from tests.frames import naive
from tests.frames.conftest import columns_of

SCORES = pytest.mark.parametrize("score", ["edits", "words"])


@SCORES
def test_a_row_that_loses_its_best_partner_takes_its_next(table, score):
    left = table({"name": ["Jonathan Smiths", "Jonathan Smith", None, "Jonathan Smith"]})
    right = table({"name": ["Jonathan Smith", "Jonathan Smithe"], "n": [0, 1]})
    keywords = {"score": score, "one_to_one": True, "how": "left", "min_similarity": 0.3}
    assert columns_of(link(left[:3], right, "name", **keywords))["n"] == [1, 0, None]
    assert columns_of(link(left, right, "name", **keywords))["n"] == [None, 0, None, 1]
    assert len(link(left[:0], right, "name", **keywords)) == 0
    assert columns_of(link(left, right[:0], "name", **keywords))["n"] == [None] * 4


@pytest.mark.parametrize("seed", range(12))
def test_by_edits_it_takes_the_best_of_all_pairs_first(seed, monkeypatch):
    monkeypatch.setattr("edlsh_store.frames.columns.CHUNK_ROWS", 40)
    monkeypatch.setattr("edlsh_store.linking.assignment._MOST_KEPT", 1)
    monkeypatch.setattr("edlsh_store.linking.assignment._GROWTH", 2)
    monkeypatch.setattr("edlsh_store.linking.thinning._HARMLESS_COPIES", 0)
    monkeypatch.setattr("edlsh_store.linking.thinning._COPYING_A_RECORD", [0, 10**9][seed % 2])
    monkeypatch.setattr(SmallBlocks, "_pays", lambda self: seed % 3 == 1)
    generator = random.Random(seed)

    def side(count):
        texts = ["".join(generator.choices("ab", k=generator.randrange(5))) for _ in range(count)]
        fields = {name: generator.choices([0, 1, None], [4, 4, 1], k=count) for name in "wzc"}
        return pl.DataFrame({"text": texts, "row": range(count), **fields})

    left, right = side(70), side(generator.choice([50, 90]))
    target, keywords = right, {"weight_field": "w", "same": "z" if seed % 3 else None}
    keywords |= generator.choice([{"radius": 2}, {"min_similarity": 0.5}])
    keywords["where"] = generator.choice([None, {"c": 0}])
    if seed >= 6:
        target = Index.create("memory://", filter_fields=["z", "c"], weight_field="w")
        target.add_many(right["text"], right.drop("text").to_dicts())
    score = pl.col("distance") if "radius" in keywords else -pl.col("similarity")
    every = link(left, target, "text", limit=None, **keywords)
    pairs = every.select(score, "row", -pl.col("w_right").fill_null(0), "row_right").rows()
    found = link(left, target, "text", one_to_one=True, **keywords)
    assert found.select("row", "row_right").rows() == naive.one_to_one(pairs)
    assert set(found.rows()) <= set(every.rows())


@SCORES
@pytest.mark.parametrize("distinct", [False, True], ids=["equal", "near"])
def test_copies_take_linear_work(score, distinct):
    def work(rows):
        right = pl.DataFrame({"name": "international business machines", "row": range(rows)})
        left = right.with_columns(name=pl.format("{} {}", "name", "row")) if distinct else right
        before = work_done()
        linked = link(left, right, "name", score=score, one_to_one=True)
        assert linked["row_right"].to_list() == list(range(rows))
        return work_done() - before

    assert work(3000) < 15 * work(300)


@SCORES
def test_progress_ends_with_the_last_row(score):
    rows, heard = pl.DataFrame({"name": ["a", "a", None]}), []
    link(rows, rows, "name", score=score, one_to_one=True, progress=lambda *a: heard.append(a))
    assert heard == [(0, 3), (3, 3)]


def test_keywords_that_cannot_hold():
    rows = pl.DataFrame({"name": ["a"]})
    for keywords in {"limit": 2}, {"limit": None}, {"ties": True}:
        with pytest.raises(InvalidValueError, match=f"one to one.*{next(iter(keywords))}"):
            link(rows, rows, "name", one_to_one=True, **keywords)
    with pytest.raises(InvalidTypeError, match="one_to_one"):
        link(rows, rows, "name", one_to_one="no")
