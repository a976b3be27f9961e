"""`find` and `complete` as users meet them: folding, large texts, and bad arguments."""

import random

import pytest

from edlsh_store import Index, InvalidValueError, Occurrence
from tests.support import index_of

TEXT = "Er wohnt in der Große  Straße, 12 — nahe ŁÓDŹ; İzmir ist weit. Cafe\u0301!"


@pytest.mark.parametrize(
    ("fold", "query", "expected"),
    [
        ([], "strasse", "Straße"),
        ([], "café", "Cafe\u0301"),
        (["accents"], "lodz", "ŁÓDŹ"),
        (["accents"], "izmir ist", "İzmir ist"),
        (["accents", "punctuation"], "grosse strasse 12 nahe", "Große  Straße, 12 — nahe"),
        (["punctuation", "word_order"], "wohnt", "wohnt"),
    ],
)
def test_offsets_refer_to_the_text_as_given(fold, query, expected):
    index = index_of(["other", TEXT], casefold=True, fold=fold)
    [(id, start, end, distance)] = index.find(query, 0)
    assert (id, TEXT[start:end], distance) == (1, expected, 0)


def test_two_occurrences_in_one_character_count_once_and_leave_room_under_a_limit():
    index = index_of(["ßß s"], casefold=True)
    everything = [Occurrence(0, 0, 1, 0), Occurrence(0, 1, 2, 0), Occurrence(0, 3, 4, 0)]
    assert index.find("s", 0) == everything
    assert index.find("s", 0, limit=2) == everything[:2]
    assert index.find_many(["s", "s"], 0, limit=2).start.tolist() == [0, 1, 0, 1]


def test_an_occurrence_has_the_querys_length_where_that_is_as_close():
    assert index_of(["say hellx, or xello"]).find("hello", 1) == [(0, 4, 9, 1), (0, 14, 19, 1)]


def test_a_text_of_sixteen_million_symbols(tmp_path):
    text = random.Random(0).randbytes(8_000_000).hex()
    with Index.create(tmp_path, substrings=True) as index:
        index.add(text)
        assert "grams" in {rung.kind for rung in index.stats().segments[0].rungs}
        assert index.find(text[-90:-40] + text[-39:], 3) == [(0, len(text) - 90, len(text), 1)]
        assert index.search("short", 3) == []
        assert next(iter(index)).text == text


def test_metrics_that_a_call_cannot_serve_are_refused():
    index = index_of(["abc"], metric="indel")
    with pytest.raises(InvalidValueError, match=r"complete cannot .*'indel'.*'osa'"):
        index.complete("a")
    with pytest.raises(InvalidValueError, match=r"find cannot .*'osa'"):
        index.find("a", 0, metric="osa")
    assert index.complete("ba", 1, metric="osa")[0].distance == 1
    assert index.find("axc", 1) == [(0, 0, 3, 1)]
