"""Suggestions, and the costs that rank them."""

import copy
import math
import pickle
import random
import unicodedata
from collections import Counter
from functools import cache
from itertools import product

import pytest

from edlsh_store import Costs, Index, InvalidTypeError, InvalidValueError, Settings
from edlsh_store.intake.slips import slips_of
from tests import oracle
from tests.support import edited, families, index_of
from tools.workload import small_limits, tiny_budgets

ALPHABET = "aeéEbnrm東и😀"


def letter(symbol):
    return unicodedata.normalize("NFD", symbol.lower())[0]


def built_in(typed, meant):
    if typed == meant:
        return 0
    if len(typed) + len(meant) == 1:
        return 10 if typed else 7
    if len(typed) == len(meant) == 1:
        both_vowels = {letter(typed), letter(meant)} <= set("aeiouyи")
        return 4 if letter(typed) == letter(meant) else 7 if both_vowels else 10
    if len(typed) == 2 and typed == meant[::-1]:
        return 7
    return 4 if typed and meant and (typed == 2 * meant or meant == 2 * typed) else math.inf


def naive_cost(typed, meant, edits):
    @cache
    def rest(a, b):
        slips = [(a[:i], b[:j]) for i, j in product(range(3), repeat=2) if a[:i] or b[:j]]
        costs = (edits.get(s, built_in(*s)) + rest(a[len(s[0]) :], b[len(s[1]) :]) for s in slips)
        return min(costs, default=0)

    starts_right = [*map(letter, typed[:1])] == [*map(letter, meant[:1])]
    return rest(typed, meant) + 2 * (not starts_right)


def some_edits(rng, count):
    sides = ("".join(rng.choices(ALPHABET, k=rng.randrange(3))) for _ in range(2 * count))
    return {
        slip: rng.randrange(40) / 2 for slip in zip(sides, sides, strict=True) if len({*slip}) > 1
    }


@pytest.mark.parametrize("count", [0, 5, 400])
def test_the_weighted_distance_is_the_naive_one(count):
    rng = random.Random(count)
    edits = some_edits(rng, count)
    slips = slips_of(Costs(edits), Settings(normalize=None))
    for _ in range(300):
        chunks = rng.choices(
            [*edits, *((s, s) for s in ALPHABET), ("nn", "n"), ("ab", "ba")], k=rng.randrange(6)
        )
        typed, meant = ("".join(chunk[side] for chunk in chunks) for side in (0, 1))
        typed = edited(rng, typed, rng.randrange(3), ALPHABET)
        assert slips.cost(typed, meant, 0) == naive_cost(typed, meant, edits), (typed, meant)


def test_long_strings_cost_what_their_slips_do():
    stem = "".join(random.Random(0).choices("bcdfg", k=30_000))
    slips = slips_of(Costs({("rn", "m"): 3}), Settings())
    assert slips.cost(f"x{stem}rn{stem}l{stem}", f"x{stem}m{stem}ll{stem}h", 4) == 3 + 4 + 7


@pytest.mark.parametrize("weighted", [False, True])
def test_suggestions_are_the_nearest_ranked_by_cost_and_weight(weighted):
    rng, texts = random.Random(1), families(1, 500, ALPHABET, [2, 4, 7], size=40)
    payloads = [
        {"weight": rng.choice([-1, 0, 0.01, 3, 10**6]) * weighted, "zone": rng.randrange(3)}
        for _ in texts
    ]
    with small_limits(scanned_rows=16, part_rows=200, stage_bytes=1 << 20):
        index = Index.create(
            "memory://", normalize=None, weight_field="weight", filter_fields=["zone"]
        )
        index.add_many(texts[:400], payloads[:400])
        index.add_many(texts[400:], payloads[400:])
        index.delete_many(range(0, 500, 11))
    records, edits = list(index), some_edits(rng, 60)
    for turn in range(16):
        word, k = edited(rng, rng.choice(texts), turn % 3, ALPHABET), rng.choice([1, 5, 14])
        options = {
            "max_distance": rng.choice([1, 3, None]),
            "where": rng.choice([None, {"zone": 1}]),
        }
        close = oracle.search(
            records, word, options["max_distance"], metric="osa", where=options["where"]
        )
        ranked = [
            m
            for at, m in enumerate(close)
            if at < max(20, 2 * k) or m.distance <= close[max(20, 2 * k) - 1].distance <= 1
        ]
        lightest = min((w for m in ranked if (w := oracle.weight(m)) > 0), default=2) / 2
        scores = {
            m.id: naive_cost(word, m.text, edits) - 0.7 * math.log(max(oracle.weight(m), lightest))
            if m.distance
            else -math.inf
            for m in ranked
        }
        expected = sorted(ranked, key=lambda match, scores=scores: scores[match.id])[:k]
        with tiny_budgets():
            assert index.suggest(word, k, costs=Costs(edits), **options) == expected
            batch = index.suggest_many([word] * 2, k, costs=Costs(edits), workers=2, **options)
        assert oracle.rows(batch) == [(at, m.id, m.distance) for at in (0, 1) for m in expected]


@pytest.mark.parametrize(
    ("typed", "meant", "rival"),
    [
        ("accomodate", "accommodate", "accomodated"),
        ("ocur", "occur", "our"),
        ("cafe", "café", "cage"),
        ("малако", "молоко", "малакь1"),
        ("teh", "the", "ten"),
    ],
)
def test_the_likelier_slip_wins_in_any_script(typed, meant, rival):
    assert [match.text for match in index_of([rival, meant]).suggest(typed)] == [meant, rival]


def test_an_equal_string_comes_first_however_light():
    index = Index.create("memory://", weight_field="n", casefold=True)
    index.add_many(["the", "Thee"], [{"n": 1e300}, {"n": 1}])
    assert [match.text for match in index.suggest("thee")] == ["Thee", "the"]


def test_costs_are_folded_as_keys_are():
    index = index_of(["bam", "barns", "B0SS2", "BOSS"], casefold=True)
    scanned = Costs(edits={("rn", "m"): 3, ("0", "O"): 1})
    assert [index.suggest(word)[0].text for word in ("barn", "B0SS")] == ["barns", "B0SS2"]
    assert [index.suggest(word, costs=scanned)[0].text for word in ("barn", "B0SS")] == [
        "bam",
        "BOSS",
    ]


def test_learning_recovers_the_order_of_a_noisy_channel():
    channel = {
        ("o", "a"): 0.16,
        ("", "h"): 0.08,
        ("rn", "m"): 0.04,
        ("ei", "ie"): 0.02,
        ("z", "s"): 0.01,
        ("и", "й"): 0.005,
    }
    rng, pairs = random.Random(0), []
    for _ in range(12_000):
        meant = rng.choices([slip[1] for slip in channel] + [*"bcdt"], k=6)
        typed = [
            next((t for (t, m), p in channel.items() if m == part and rng.random() < p), part)
            for part in meant
        ]
        pairs.append(("".join(typed), "".join(meant)))
    costs = Costs.learn(pairs)
    slips = slips_of(costs, Settings())
    learnt = [slips.cost(f"b{typed}t", f"b{meant}t", 2) for typed, meant in [*channel, ("x", "a")]]
    assert learnt == sorted(learnt)
    assert Counter(learnt).most_common(1)[0][1] == 1
    assert Costs.from_json(costs.to_json()) == costs != Costs(costs.edits)


def test_costs_are_values():
    given = {("rn", "m"): 3, ("", "é"): 0.5}
    costs = Costs(edits=given)
    given.clear()
    twins = pickle.loads(pickle.dumps(costs)), copy.deepcopy(costs), eval(repr(costs))
    assert {costs, *twins, Costs.from_json(costs.to_json().encode("utf-16"))} == {costs}
    assert costs.edits == {("rn", "m"): 3, ("", "é"): 0.5}
    with pytest.raises(AttributeError):
        costs.edits = {}
    with pytest.raises(TypeError):
        costs.edits["a", "b"] = 1


def test_a_pickle_of_costs_names_no_private_module():
    assert pickle.dumps(Costs(), 0).count(b"edlsh_store") == 1
    assert b"edlsh_store\nCosts\n" in pickle.dumps(Costs(), 0)


@pytest.mark.parametrize(
    ("call", "kind", "cause"),
    [
        (lambda: Costs({("a", "b"): -1}), InvalidValueError, r"\('a', 'b'\).* not -1"),
        (lambda: Costs({("a", "b"): math.nan}), InvalidValueError, r"\('a', 'b'\).* not nan"),
        (lambda: Costs({("a", "b"): math.inf}), InvalidValueError, r"\('a', 'b'\).* not inf"),
        (lambda: Costs({("a", "b"): "3"}), InvalidTypeError, r"\('a', 'b'\) must be a number"),
        (lambda: Costs({"ab": 3}), InvalidTypeError, "pair .* 'ab'"),
        (lambda: Costs({("a", 1): 3}), InvalidTypeError, r"\('a', 1\) must be a str"),
        (lambda: Costs({("abc", "d"): 3}), InvalidValueError, "'abc'.* more than two"),
        (lambda: Costs({("", ""): 3}), InvalidValueError, "changes nothing"),
        (lambda: Costs([("a", "b", 3)]), InvalidTypeError, "must map"),
        (lambda: Costs.from_json("{"), InvalidValueError, "not JSON"),
        (lambda: Costs.from_json('{"edits": [["a", 3]]}'), InvalidValueError, r"\['a', 3\]"),
        (lambda: Costs.from_json('{"edits": [], "swap": 3}'), InvalidValueError, "'swap'"),
        (lambda: Costs.from_json('{"edits":[["a","",1],["a","",2]]}'), InvalidValueError, "two"),
        (lambda: Costs.learn([("a", "a")]), InvalidValueError, "no slips"),
        (lambda: Costs.learn([("a", "b"), "cd"]), InvalidTypeError, "pair 1"),
        (lambda: Costs.learn({"teh": "the"}), InvalidTypeError, "items"),
        (lambda: index_of([]).suggest("a", costs={("a", "b"): 1}), InvalidTypeError, "Costs"),
        (lambda: index_of([]).suggest("a", 0), InvalidValueError, "k must"),
        (lambda: index_of([]).suggest_many("a"), InvalidTypeError, "^words must"),
        (lambda: index_of([]).suggest_many(["a", 1]), InvalidTypeError, "the word at position 1"),
    ],
)
def test_what_is_wrong_is_named(call, kind, cause):
    with pytest.raises(kind, match=cause):
        call()
