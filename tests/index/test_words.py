"""`extract`, and `complete` from any word, against naive versions."""

import random
import sys
import tracemalloc
from functools import cache, partial
from itertools import pairwise

import pytest

from edlsh_store import Index, InvalidTypeError, InvalidValueError, Match, Mention
from edlsh_store.intake.texts import key_of
from edlsh_store.support import characters
from tests import oracle
from tests.index.test_costs import work_of
from tests.kernel.test_inside import kinds, tiny_rungs
from tests.support import edited, index_of
from tools.workload import tiny_budgets

WORDS = ["an", "ann", "Anna", "new", "York", "Straße", "STRASSE", "São", "sao", "e\u0301te", "été"]
WORDS += ["ﬁne", "fine", "x2", "北", "京", "東京", "กิน", "wonderful"]
GAPS = [" ", " ", " ", "", ", ", "-", "  ", "\n", " (", "😀\ufe0f "]
FOLDS = [
    {"normalize": None},
    {"casefold": True},
    {"casefold": True, "normalize": "NFKD", "fold": ["punctuation"]},
    {"casefold": True, "fold": ["accents", "punctuation"]},
    {"fold": ["word_order"]},
    {"casefold": True, "fold": ["accents", "punctuation", "word_order"]},
]


def words_in(text):
    """Return the start and the end of each word."""
    found, base = [], None
    for at, symbol in enumerate(text):
        if not characters.is_mark(symbol):
            before, base = (
                base,
                None if characters.is_punctuation(symbol) else characters.is_unspaced(symbol),
            )
            if base is not None and (base or before is not False):
                found.append([at, at])
        if base is not None:
            found[-1][1] = at + 1
    return found


def phrase(rng, count):
    return "".join(rng.choice(WORDS) + rng.choice(GAPS) for _ in range(count - 1)) + rng.choice(
        WORDS
    )


def filled(rng, texts, **settings):
    """Return an index of several segments with deleted rows, and its records."""
    index = Index.create("memory://", weight_field="weight", filter_fields=["zone"], **settings)
    payloads = [{"weight": rng.randrange(3), "zone": rng.randrange(3)} for _ in texts]
    for start, end in pairwise([0, len(texts) * 3 // 4, len(texts) - 3, len(texts)]):
        index.add_many(texts[start:end], payloads[start:end])
    index.delete_many(range(1, len(texts), 7))
    return index, list(index)


def naive_mentions(records, key, text, edits_from, overlaps, metric, where):
    words, found = words_in(text), []
    stored = [(r, key(r.text)) for r in records if oracle.holds(r, where)]
    for at, (start, _) in enumerate(words):
        for _, end in words[at:]:
            span = key(text[start:end])
            for record, own in stored:
                if abs(len(own) - len(span)) <= len(edits_from) and (
                    measured := oracle.measure(metric, span, own)
                ):
                    distance, lightness = measured[0], -oracle.weight(record)
                    if distance <= sum(length <= len(own) for length in edits_from):
                        rank = 2 * distance - len(own), distance, lightness, start, record.id, end
                        found.append((rank, Mention(record.id, start, end, distance, *record[1:])))
    kept = []
    for rank, mention in sorted(found):
        if overlaps or all(mention.end <= m.start or m.end <= mention.start for _, m in kept):
            kept.append(((mention.start, mention.end, *rank[1:]), mention))
    return [mention for _, mention in sorted(kept)]


@pytest.mark.parametrize("metric", oracle.METRICS)
@pytest.mark.parametrize("settings", FOLDS, ids=str)
def test_extract_equals_the_naive_choice(settings, metric):
    rng = random.Random(f"{settings} {metric}")
    names = ["", *(phrase(rng, rng.choice([1, 2, 2, 3, 5, 9, 22])) for _ in range(70))]
    with tiny_rungs():
        index, records = filled(rng, names, method=rng.choice(["auto", "lsh"]), **settings)
    scanned, _ = filled(random.Random(0), names[:8], **settings)
    key, total = cache(partial(key_of, index.settings, "a text")), 0
    for edits_from in (8, 16), (), rng.choice([(1,), (3, 3, 9), (4, 8, 12, 16, 20)]):
        planted = [edited(rng, name, rng.randrange(3), "anß東 ") for name in rng.sample(names, 4)]
        text = "".join(part + rng.choice(GAPS) for part in [phrase(rng, 3), *planted, names[2]])
        for overlaps in False, True:
            options = {
                "edits_from": edits_from,
                "overlaps": overlaps,
                "metric": metric,
                "where": rng.choice([None, {"zone": [0, 1]}]),
            }
            expected = naive_mentions(records, key, text, *options.values())
            total += len(expected)
            with tiny_budgets(rng.choice([1, 10**6])):
                assert index.extract(text, **options) == expected
            batch = index.extract_many(["", text, "…", text], workers=2, **options)
            assert oracle.rows(batch) == [(at, *m[:4]) for at in (1, 3) for m in expected]
        assert scanned.extract(text, **options) == naive_mentions(
            list(scanned), key, text, *options.values()
        )
    assert total > 10


def test_a_short_text_needs_no_sieve_and_gets_the_same_answer():
    rng = random.Random(0)
    names = [phrase(rng, rng.randrange(2, 6)) for _ in range(20_000)]
    index, text = index_of(names), f"to {edited(rng, names[7], 1, 'an')}."
    before = index.extract(text, overlaps=True)
    index.extract(text * 30)
    assert index.extract(text, overlaps=True) == before != []


def test_the_example_of_the_manual():
    index = Index.create("memory://")
    index.add_many(["San Francisco", "Francisco", "San"], ["city", None, None])
    assert index.extract("We flew to San Fransisco.") == [(0, 11, 24, 1, "San Francisco", "city")]
    assert index.extract("We flew to San Fransisco.", edits_from=()) == [
        (2, 11, 14, 0, "San", None)
    ]


def test_two_words_from_one_character_are_one_mention():
    assert [m[:3] for m in index_of(["1", "2"], normalize="NFKC").extract("a ½")] == [(0, 2, 3)]


def test_a_mention_is_not_lost_to_one_that_was_itself_dropped():
    index = index_of(["x 1", "2 a 1", "2"], normalize="NFKC")
    found = index.extract("x ½ a ½")
    assert [(mention.text, mention.start) for mention in found] == [("x 1", 0), ("2", 6)]


@pytest.mark.parametrize("fold", [[], ["word_order"]])
def test_one_very_long_string_does_not_slow_every_span(fold):
    rng = random.Random(0)
    text, long = (" ".join(rng.randbytes(3).hex() for _ in range(count)) for count in (6000, 2000))
    names = [text[7 * at :][:20] for at in range(300)]
    costs = [
        work_of(partial(index_of(each, fold=fold).extract_many, [text]))
        for each in (names, [*names, long])
    ]
    assert costs[1] < 2 * costs[0]
    assert (300, 2, len(long) + 3, 1) in [
        m[:4] for m in index_of([*names, long], fold=fold).extract(f"a {long}x")
    ]


def test_a_text_of_sixteen_million_symbols():
    index, text = index_of(["Straße"], casefold=True), "." * 15_999_990 + "ß STRASSE."
    tracemalloc.start()
    found = index.extract(text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [mention[:4] for mention in found] == [(0, 15_999_992, 15_999_999, 0)]
    assert peak < 10 * len(text)
    with pytest.raises(InvalidValueError, match="16,000,000"):
        index.extract(text + ".")


@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ({"edits_from": 8}, InvalidTypeError),
        ({"edits_from": [0]}, InvalidValueError),
        ({"overlaps": "no"}, InvalidTypeError),
    ],
)
def test_a_bad_keyword_is_named(options, kind):
    with pytest.raises(kind, match=next(iter(options))):
        index_of([]).extract("a", **options)


def naive_completions(records, key, prefix, radius, metric, where, finished):
    found, distance_to = [], partial(oracle.METRICS[metric].distance, prefix + " " * finished)
    for record in (record for record in records if oracle.holds(record, where)):
        own = key(record.text)
        rests = [own, *(own[start:] for start, _ in words_in(own))]
        distances = [
            distance_to(rest[:end]) for rest in rests for end in range(len(prefix) + radius + 2)
        ]
        distances += [oracle.METRICS[metric].distance(prefix, rest) for rest in rests if finished]
        if (distance := min(distances)) <= radius:
            found.append(
                (
                    (distance, -oracle.weight(record), record.id),
                    Match(record.id, record.text, distance, record.payload),
                )
            )
    return [match for _, match in sorted(found)]


@pytest.mark.parametrize("metric", ["levenshtein", "osa"])
@pytest.mark.parametrize("settings", FOLDS[:4], ids=str)
def test_completing_any_word_equals_the_naive_ranking(settings, metric):
    rng = random.Random(f"{settings} {metric}")
    names = ["", "(new)", "a " * 200, *(phrase(rng, rng.randrange(1, 5)) for _ in range(200))]
    with tiny_rungs():
        indexes = [
            filled(random.Random(0), names, prefixes=rung, **settings)
            for rung in (False, True, "words")
        ]
    assert "prefixes" in kinds(indexes[2][0])
    key = cache(partial(key_of, indexes[0][0].settings, "a text"))
    for radius in 0, 0, 0, 1, 1, 1, 2, 7:
        name = rng.choice(names[3:])
        prefix = edited(
            rng, name[rng.choice(words_in(name))[0] :][: rng.randrange(2, 9)], min(radius, 1), "an"
        )
        prefix = rng.choice([prefix, prefix, f"{rng.choice(WORDS)} "])
        finished = bool(key(prefix)) and "fold" in settings and key(prefix + "x").endswith(" x")
        where = rng.choice([None, None, {"zone": 1}])
        expected = naive_completions(
            indexes[0][1], key, key(prefix), radius, metric, where, finished
        )
        for index, _ in indexes:
            for k in 1, 10, 10**30:
                found = index.complete(
                    prefix, radius, k=k, anywhere=True, metric=metric, where=where
                )
                assert found == expected[:k], (prefix, radius)


def test_the_rung_of_words_spares_the_scan_even_where_strings_are_one_word():
    rng = random.Random(0)
    for words in 1, 2:
        names = [" ".join(rng.randbytes(4).hex() for _ in range(words)) for _ in range(5000)]
        indexes = [index_of(names, prefixes=rung) for rung in (True, "words")]
        scanned, walked = (
            work_of(partial(each.complete, "abc", anywhere=True)) for each in indexes
        )
        assert 20 * walked < scanned


def test_the_kernel_is_given_the_kind_of_every_code_point():
    codes = [*range(0x20000), *range(0xE0000, 0xE0300), *range(0x20000, sys.maxunicode + 1, 53)]
    every = characters.every_kind()
    assert [hex(code) for code in codes if every[code] != characters.kind_of(chr(code))] == []
