"""`find` and `complete` as users meet them: folding, large texts, and bad arguments."""

import random
import sys
import warnings

import pytest
from rapidfuzz.distance import Levenshtein

from edlsh_store import Index, InvalidValueError, Occurrence, Settings
from edlsh_store.intake import occurrences, records
from edlsh_store.intake.alignment import Alignment
from tests.intake.support import FOLDS, key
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


def occurrences_by_rule(texts, query, radius, settings):
    """Search the keys in an index that folds nothing, and trace and choose one at a time."""
    kept = []
    keys = index_of([key(text, **settings) for text in texts], normalize=None)
    alignments = [Alignment(Settings(**settings), text) for text in texts]
    taken = [set() for _ in texts]
    for id, *span, distance in keys.find(key(query, **settings), radius):
        start, end = alignments[id].span(*span)
        if start < end and taken[id].isdisjoint(range(start, end)):
            taken[id].update(range(start, end))
            kept.append((id, start, end, distance))
    return kept


@pytest.mark.filterwarnings("ignore:this index folds word_order")
@pytest.mark.parametrize("fold", [[], FOLDS[:2], FOLDS[2:], FOLDS], ids=str)
@pytest.mark.parametrize("lengths", [[9] * 3, [*range(30), 2100]], ids=["few", "many"])
def test_overlaps_and_limits_follow_the_rule_however_many_there_are(fold, lengths):
    rng, settings = random.Random(0), {"casefold": True, "fold": fold}
    texts = ["".join(rng.choices("sSßßaﬆ\u0301 ,😀", k=length)) for length in lengths] + ["ss a"]
    index = index_of(texts[::2], **settings)
    index.add_many(texts[1::2])
    texts = texts[::2] + texts[1::2]
    index.update(1, texts[1])
    queries = ["s", "x", "ss", "a s"]
    for radius in 0, 1:
        expected = [occurrences_by_rule(texts, query, radius, settings) for query in queries]
        for limit in None, 2, 300:
            found = index.find_many(queries, radius, limit=limit)
            rows = [(at, *row) for at, rows in enumerate(expected) for row in rows[:limit]]
            assert list(zip(*(column.tolist() for column in found), strict=True)) == rows


def python_calls(function):
    """Count the calls of Python's functions and of built-in ones that Python makes."""
    events = []
    sys.setprofile(lambda frame, event, _: events.append(event))
    try:
        function()
    finally:
        sys.setprofile(None)
    return events.count("call") + events.count("c_call")


@pytest.mark.parametrize("fold", [[], FOLDS[:2], FOLDS], ids=str)
def test_many_occurrences_take_no_step_of_python_each(fold):
    index = index_of(["Große Fuß, " * 9000], casefold=True, fold=fold)
    assert python_calls(lambda: index.find_many(["fuss", "s"], 0)) < 5000
    assert len(index.find_many(["fuss", "s"], 0).id) == 27_000


def test_occurrences_in_different_texts_never_overlap():
    # Laid end to end, these texts have offsets that do not fit NumPy 1's integers on Windows.
    found = index_of(["ß"] * 600, casefold=True).find("s", 0)
    assert found == [Occurrence(id, 0, 1, 0) for id in range(600)]


def test_a_limit_spares_the_tracing_of_the_rest(monkeypatch):
    index, counts, answer_all = index_of(["ß" * 20_000], casefold=True), [], occurrences.answer_all

    def counted(*arguments):
        columns = answer_all(*arguments)
        counts.append(columns.shape[1])
        return columns

    monkeypatch.setattr(occurrences, "answer_all", counted)
    assert index.find_many(["s"], 0, limit=10).start.tolist() == list(range(10))
    assert sum(counts) < 200


def stored_by_another_python(monkeypatch, texts, character, treated_as, **settings):
    """Store the keys that come of taking one character for something else."""
    real = records.keys_of

    def keys_of(chosen, name, texts, *rest, **options):
        texts = [text.replace(character, treated_as) for text in texts]
        return real(chosen, name, texts, *rest, **options)

    with monkeypatch.context() as patch:
        patch.setattr(records, "keys_of", keys_of)
        return index_of(texts, **settings)


@pytest.mark.parametrize("copies", [1, 200])
@pytest.mark.parametrize(
    ("character", "treated_as"),
    # Unassigned here, and there a symbol, an accent, a ligature or a letter. Then the reverse.
    [*(("\u0378", each) for each in ("-", "\u0301", "ff", "f")), ("\u2e3a", "\u0378")],
)
def test_spans_around_a_character_of_another_unicode(monkeypatch, character, treated_as, copies):
    texts = [f"Ab, cd {character} e{character}g, Zürich!", "Zürich: ab"] * copies
    index = stored_by_another_python(
        monkeypatch, texts, character, treated_as, casefold=True, fold=FOLDS[:2]
    )
    found = index.find_many(["ab", "zurich"], 0)
    spans = zip(found.id, found.start, found.end, strict=True)
    parts = [texts[id][start:end] for id, start, end in spans]
    assert parts == ["Ab", "ab"] * copies + ["Zürich"] * 2 * copies


def test_sorted_words_are_not_traced_past_such_a_character(monkeypatch):
    index = stored_by_another_python(monkeypatch, ["z\u0378b a y"], "\u0378", "-", fold=FOLDS)
    assert index.find("a", 0) == [(0, 4, 5, 0)]
    with pytest.raises(InvalidValueError, match="Unicode"):
        index.find("y", 0)


def test_a_span_between_such_characters_is_refused_until_the_text_is_stored_again(monkeypatch):
    text = "one \u0378 two \u0378 three"
    index = stored_by_another_python(monkeypatch, [text], "\u0378", "-", fold=["punctuation"])
    with pytest.raises(InvalidValueError, match=r"starts 'one .*Unicode \d+.*store the text again"):
        index.find("two", 0)
    index.update(0, text)
    assert index.find("two", 0) == [(0, 6, 9, 0)]


def test_sorted_words_are_named_as_the_cause_of_what_is_missed():
    index = index_of(["San Diego", "the quick brown fox"], fold=["word_order"])
    for call in (
        lambda: index.complete("San"),
        lambda: index.find("quick brown fox", 0),
        lambda: index.find_many(["fox", "quick brown"], 0),
    ):
        with pytest.warns(RuntimeWarning, match="folds word_order.*without word_order") as caught:
            call()
        assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        assert index.find("quick", 0) == [(1, 4, 9, 0)]
        assert len(index.complete("")) == 2


@pytest.mark.parametrize("ending", [" ", "-", ", ", "\u3000", "❤\ufe0f"])
def test_what_ends_the_last_word_of_a_prefix_counts(ending):
    index = index_of(["Newark", "New York", "New", "New-Found", "New!"], fold=["punctuation"])
    assert [match.id for match in index.complete("New" + ending)] == [1, 2, 3, 4]
    assert [match[::2] for match in index.complete("New" + ending, 1)][-2:] == [(4, 0), (0, 1)]
    assert index.complete("New")[0].text == "Newark"
    assert index.complete(ending) == index.complete("")


def test_a_finished_word_completes_as_if_each_key_ended_in_a_space():
    rng = random.Random(0)
    texts = ["".join(rng.choices("ab -", k=rng.randrange(7))) for _ in range(200)]
    weights = [rng.randrange(3) for _ in texts]
    index = Index.create("memory://", fold=["punctuation"], weight_field="w", filter_fields=["w"])
    index.add_many(texts, [{"w": weight} for weight in weights])
    keys = [key(text, fold="punctuation") + " " for text in texts]
    for prefix in "a ", "ab ", "b a ", "abab ":
        distances = [
            min(Levenshtein.distance(prefix, each[:end]) for end in range(len(each) + 1))
            for each in keys
        ]
        ranked = sorted((distances[id], -weights[id], id) for id in range(200) if weights[id])
        for radius, k in (0, 3), (1, 30), (2, 200):
            found = index.complete(prefix, radius, k=k, where={"w": [1, 2]})
            expected = [(id, distance) for distance, _, id in ranked if distance <= radius]
            assert [match[::2] for match in found] == expected[:k]


def test_the_ends_of_a_quotation_are_trimmed_like_those_of_the_text():
    index = index_of(["It was the worst of times"], fold=["punctuation"])
    assert index.find("“worst of times.” ", 0) == [(0, 11, 25, 0)]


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
