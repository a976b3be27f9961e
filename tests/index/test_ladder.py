"""Which rungs are built and taken, and the promise that they keep."""

import random

import numpy as np
import pytest

from edlsh_store import Index, InvalidValueError, kernel, lsh
from edlsh_store.ladder.pieces import wanted_radii
from tests.support import brief, edited, families, index_of, ranked, templated
from tools.corpora.synthetic import clashing, random_strings

LETTERS = "abcdefghijklmnopqrstuvwxyz"
LONG = families(0, 3000, LETTERS, [30, 31, 40])


def rungs(index, kind):
    return [rung for rung in index.stats().segments[0].rungs if rung.kind == kind]


def kinds(index, query, radius, **options):
    return [step.kind for step in index.explain(query, radius, **options).steps]


@pytest.mark.parametrize("method", ["lsh", "paper"])
@pytest.mark.parametrize("radius", [1, 2, 3])
def test_recall_over_seeds_keeps_the_promise_and_the_hardest_edits_need_all_of_it(method, radius):
    strings, rng = families(1, 400, LETTERS, [12], size=1), random.Random(radius)
    foreign = [chr(code) for code in range(0x4E00, 0x9000)]
    recalls = []
    for seed in range(25):
        index = index_of(strings, method=method, max_radius=radius, recall=0.8, seed=seed, c=8)
        ordinary = [edited(rng, text, radius, LETTERS) for text in strings]
        # Appended symbols leave the hash one way to collide, so these sit right on the bound.
        hardest = [text + "".join(rng.sample(foreign, radius)) for text in strings]
        [step] = index.explain(hardest[0], radius).steps
        assert step.kind == "lsh"
        assert step.recall >= 0.8
        found = [index.search_many(queries, radius) for queries in (ordinary, hardest)]
        recalls.append([step.recall, *((f.query == f.id).sum() / len(strings) for f in found)])
    promised, ordinary, hardest = np.array(recalls).T
    assert ordinary.mean() >= 0.8
    assert abs((hardest - promised).mean()) <= 3 * (hardest - promised).std() / len(recalls) ** 0.5


def test_the_paper_method_uses_the_papers_parameters():
    index = index_of(LONG[:500], method="paper", max_radius=3, c=2, expected_size=500, recall=0.5)
    # 3**3 * sqrt(500) exceeds 500, so the ladder ends below max_radius.
    assert [rung.radius for rung in rungs(index, "lsh")] == [1, 2]
    for rung in rungs(index, "lsh"):
        assert rung.p == pytest.approx(lsh.paper_p(500, rung.radius, 2), rel=0.005)
        assert rung.tables == lsh.repetitions(rung.p, rung.radius, 0.5)
        assert index.explain(LONG[0], rung.radius).steps[0].probes == rung.tables
    assert kinds(index, LONG[0], 3) == ["scan"]


def test_an_oversized_paper_plan_is_refused_but_never_blocks_a_merge():
    index = Index.create("memory://", method="paper", max_radius=2, max_plan_bytes=3_000_000)
    with pytest.raises(InvalidValueError, match="max_plan_bytes"):
        index.add_many(LONG[:400])
    index.add_many(LONG[:200])
    index.add_many(LONG[200:400])
    assert [rung.radius for rung in rungs(index, "lsh")] == [1]
    assert brief(index.search(LONG[0], 2)) == ranked(LONG[:400], LONG[0], 2)


def test_rungs_share_their_tables_and_more_is_served_exactly():
    index = index_of(LONG, method="lsh", max_radius=2)
    low, high = rungs(index, "lsh")
    assert low.p == high.p
    assert low.tables < high.tables
    assert kinds(index, LONG[0], 0) == ["pieces"]
    assert index.explain(LONG[0], 1, recall=0.9999).steps[0].probes > low.tables
    assert index.explain(LONG[0], 2, recall=0.5).steps[0].probes < high.tables
    for radius, recall in (3, None), (2, 1.0), (2, 0.9999):
        explained = index.explain(LONG[0], radius, recall=recall)
        assert [(step.kind, step.recall) for step in explained.steps] == [("scan", 1.0)]
        assert brief(explained.matches) == ranked(LONG, LONG[0], radius)


@pytest.mark.parametrize(("method", "budget", "top"), [("lsh", 300, 2), ("exact", 21, 2)])
def test_the_ladder_stops_at_the_last_rung_that_fits(method, budget, top):
    index = index_of(LONG, method=method, max_radius=8, bytes_per_string=budget)
    bare = index_of(LONG, bytes_per_string=1)
    assert bare.stats().segments[0].rungs == ()
    assert index.stats().segments[0].rungs[-1].radius == top
    assert index.stats().bytes - bare.stats().bytes <= budget * len(LONG)


def test_piece_rungs_are_spaced_geometrically_and_the_largest_fits_by_default():
    assert wanted_radii(0) == [0]
    assert wanted_radii(11) == [0, 1, 2, 3, 4, 8, 11]
    index = index_of(families(2, 400, "acgt", [200]), max_radius=64)
    assert [rung.radius for rung in rungs(index, "pieces")] == [0, 1, 2, 3, 4, 8, 16, 32, 64]


def test_long_strings_get_grams_unasked_in_place_of_high_pieces():
    genes = families(2, 400, "acgt", [900])
    index = index_of(genes, max_radius=64)
    assert [rung.radius for rung in rungs(index, "pieces")] == [0, 1, 2, 3, 4]
    assert [kinds(index, genes[0], radius) for radius in (2, 45, 200)] == [
        ["pieces"],
        ["grams"],
        ["scan"],
    ]
    assert rungs(index_of(LONG), "grams") == []


def test_nearest_doubles_its_bound():
    rng = random.Random(0)
    strings = ["".join(rng.choices("acgt", k=10_000)) for _ in range(60)]
    index, query = index_of(strings), edited(rng, strings[-1], 20, "acgt")
    with index.snapshot():
        assert index.nearest(query)[0].id == 59
        [searcher] = index._access._cached[1].searchers.values()
        [(*_, last_radius)] = searcher.steps(query)
    assert last_radius == 32


@pytest.mark.parametrize("method", ["auto", "lsh", "paper"])
def test_a_recall_of_one_builds_exact_rungs(method):
    index = index_of(LONG, method=method, recall=1.0)
    assert rungs(index, "lsh") == []
    assert kinds(index, LONG[0], 2) == ["pieces"]


def test_auto_builds_the_hash_only_where_it_pays_and_leaves_short_strings_to_pieces():
    assert rungs(index_of(LONG), "lsh") == rungs(index_of(templated(0, 20_000)), "lsh") == []
    shared, words = clashing(60_000), families(3, 20_000, LETTERS, [5, 6, 7])
    index = index_of(shared + words, max_radius=1)
    assert rungs(index, "lsh")[-1].radius == 1
    assert kinds(index, shared[0], 1) == ["lsh"]
    assert kinds(index, shared[0], 1, recall=1.0) == ["pieces"]
    assert kinds(index, words[0], 1) == ["pieces"]
    rng = random.Random(0)
    found = index.search_many([edited(rng, text, 1, "0123") for text in shared[:1000]], 1)
    assert (found.query == found.id).sum() >= 990


def test_short_strings_get_a_set_for_each_radius_and_long_ones_share_one_without_signatures():
    rng = random.Random(0)
    codes = ["".join(rng.choices("acgt", k=rng.choice([3, 8]))) for _ in range(20_000)]
    index = index_of([*codes, *random_strings(20_000)])
    sets = [each for each in index._manifest().segments[0].table_sets if each.radius]
    assert [(each.radius, each.signatures) for each in sets if 8 in each.lengths] == [
        (radius, "folded") for radius in (1, 2, 3)
    ]
    assert [(each.radius, each.signatures) for each in sets if 35 in each.lengths] == [(3, "none")]
    assert [(rung.radius, rung.min_length) for rung in rungs(index, "pieces")] == [
        (radius, radius + 1) for radius in range(4)
    ]


def test_answers_depend_on_the_seed_but_not_on_the_cpu_or_the_workers():
    def answers(seed, workers=1):
        index = Index.create("memory://", method="lsh", recall=0.3, seed=seed)
        index.add_many(LONG, workers=workers)
        return [column.tolist() for column in index.search_many(LONG[:300], 3, workers=workers)]

    expected, before = answers(1), kernel.selected()
    assert answers(2) != expected
    try:
        for name in kernel.supported():
            kernel.select(name)
            assert answers(1, workers=2) == expected
    finally:
        kernel.select(before)


@pytest.mark.parametrize("method", ["lsh", "exact"])
def test_near_returns_a_match_within_c_times_the_radius(method):
    index, rng = index_of(LONG, method=method), random.Random(5)
    queries = [edited(rng, text, 2, LETTERS) for text in LONG[:500]]
    matches = [index.near(query, 2, 1.5) for query in queries]
    assert sum(match is not None for match in matches) >= 0.99 * len(queries)
    for query, match in zip(queries, matches, strict=True):
        assert match is None or (match.distance, match.id) in ranked(LONG, query, 3)
    assert index.near("#" * 30, 2, 1.5) is None


@pytest.mark.parametrize("c", [1, 1.5, 3])
@pytest.mark.parametrize("k", [1, 4])
def test_each_neighbour_is_within_c_times_the_true_one(c, k):
    index, rng = index_of(LONG, method="exact", max_radius=16), random.Random(6)
    for edits in list(range(14)) * 4:
        query = edited(rng, rng.choice(LONG), edits, LETTERS)
        found, truth = brief(index.nearest(query, k, c=c)), ranked(LONG, query)
        assert len(found) == k
        assert found == sorted(set(found) & set(truth))
        assert all(near <= c * best for (near, _), (best, _) in zip(found, truth, strict=False))
        assert brief(index.nearest(query, k, max_distance=5)) == ranked(LONG, query, 5)[:k]
