"""Every public call with arguments of any size, against brute force.

The kernel's budgets are tiny here, so that it pauses, and its batches end, at every place they can.
"""

import random
import signal
from contextlib import suppress
from functools import cache
from itertools import count, pairwise

import pytest

from edlsh_store import Index, Record
from edlsh_store.storage import open_store
from tests import oracle
from tests.index.test_clusters import naive_clusters
from tests.index.test_words import naive_mentions
from tests.kernel.test_inside import naive_completions, naive_find, tiny_rungs
from tests.support import edited, families
from tools.workload import tiny_budgets

ALPHABET = "abcé東"
SETTINGS = {
    "normalize": None,
    "weight_field": "weight",
    "filter_fields": ["zone", "code"],
    "unique_field": "code",
}
HUGE = [10**6, 2**31, 2**63, 10**30]
SEEDS = range(8)


def magnitude(rng, most):
    """Draw evenly over the orders of magnitude from 1 to `most`."""
    return int(most ** rng.random())


def size(rng, least):
    return rng.choice([least, least + 1, least + 2, least + magnitude(rng, 1000), rng.choice(HUGE)])


def some_where(rng):
    fields = rng.sample(["zone", "code"], rng.randrange(3))
    lengths = {field: rng.choice([0, 1, 5, 300, 2000, 2000]) for field in fields}
    return {field: rng.sample(range(max(9, n + n // 2)), n) for field, n in lengths.items()}


def passing(records, where):
    allowed = {field: set(values) for field, values in where.items()}
    return [r for r in records if all(r.payload[field] in allowed[field] for field in allowed)]


@cache
def filled(seed):
    """Return an index of many segments and parts, with deleted rows, and its records."""
    rng = random.Random(seed)
    texts = families(seed, 330, ALPHABET, [0, 3, 6, 12, 70], size=15)
    payloads = [
        {"weight": rng.randrange(3), "zone": rng.randrange(6), "code": code}
        for code in range(len(texts))
    ]
    rungs = {"prefixes": seed % 2 == 0, "substrings": seed % 4 < 2, "max_radius": 1 + seed}
    with tiny_rungs(window=40), pytest.MonkeyPatch.context() as patch:
        patch.setattr("edlsh_store.segments.batch.PART_ROWS", rng.choice([20, 60, 400]))
        patch.setattr("edlsh_store.segments.draft.Draft._settled", lambda *arguments: arguments[2])
        index = Index.create("memory://", recall=1, **SETTINGS, **rungs)
        cuts = [0, *sorted(rng.sample(range(1, len(texts)), magnitude(rng, 60) - 1)), len(texts)]
        for start, end in pairwise(cuts):
            index.add_many(texts[start:end], payloads[start:end])
        dead = set(rng.sample(range(len(texts)), 40))
        assert index.delete_many([*dead, *range(1000, 1000 + magnitude(rng, 10**5))]) == 40
    rows = enumerate(zip(texts, payloads, strict=True))
    return index, [Record(id, *row) for id, row in rows if id not in dead]


@pytest.fixture(params=SEEDS)
def drawn(request):
    rng = random.Random(f"{request.param} {request.function.__name__}")
    index, records = filled(request.param)
    with tiny_budgets(rng.choice([1, 1, 300, 5000])):
        yield rng, index, records


def some_queries(rng, records, number):
    return [edited(rng, r.text, rng.randrange(3), ALPHABET) for r in rng.choices(records, k=number)]


def lines(answers):
    return [(at, m.id, m.distance) for at, matches in enumerate(answers) for m in matches]


def test_searches(drawn):
    rng, index, records = drawn
    for _ in range(6):
        where, metric = some_where(rng), rng.choice(list(oracle.METRICS))
        options, left = {"where": where, "metric": metric}, passing(records, where)
        queries, workers = some_queries(rng, records, 3), rng.choice([1, 2, 40])
        radius, limit, least = size(rng, 0), size(rng, 1), rng.choice([None, None, 0, 0.6])
        within = [
            oracle.search(left, q, radius, metric=metric, min_similarity=least) for q in queries
        ]
        bounds = {"min_similarity": least, **options}
        assert index.search(queries[0], radius, **bounds) == within[0]
        assert list(index.explain(queries[1], radius, **bounds).matches) == within[1]
        repeats = magnitude(rng, 30)
        found = index.search_many(queries * repeats, radius, limit=limit, workers=workers, **bounds)
        assert oracle.rows(found) == lines([matches[:limit] for matches in within] * repeats)

        close = [oracle.search(left, query, radius, metric=metric) for query in queries]
        assert index.nearest(queries[0], limit, max_distance=radius, **options) == close[0][:limit]
        found = index.nearest_many(queries, limit, max_distance=radius, workers=workers, **options)
        assert oracle.rows(found) == lines(matches[:limit] for matches in close)
        likely = [index.suggest(q, limit, max_distance=radius, where=where) for q in queries]
        found = index.suggest_many(
            queries, limit, max_distance=radius, where=where, workers=workers
        )
        assert oracle.rows(found) == lines(likely)
        swapped = oracle.search(left, queries[0], radius, metric="osa")
        assert len(likely[0]) == min(limit, len(swapped))
        assert all(match in swapped for match in likely[0])
        assert index.near(queries[2], radius, 1, **options) in (close[2] or [None])


def test_prefixes_and_substrings(drawn):
    rng, index, records = drawn
    for _ in range(3):
        where, radius, limit = some_where(rng), size(rng, 0), size(rng, 1)
        left, [query] = passing(records, where), some_queries(rng, records, 1)
        expected = naive_completions(left, query[:8], radius, "levenshtein", None)
        assert index.complete(query[:8], radius, k=limit, where=where) == expected[:limit]
        query, where = query[:4] + "a", where | {"zone": [rng.randrange(6), *range(9, 2000)]}
        expected = naive_find(passing(records, where), query, radius)[:limit]
        assert index.find(query, radius, limit=limit, where=where) == expected
        found = index.find_many([query] * 5, radius, limit=limit, where=where, workers=3)
        assert oracle.rows(found) == [(at, *each) for at in range(5) for each in expected]


def test_mentions(drawn):
    rng, index, records = drawn
    for _ in range(3):
        where, text = some_where(rng), " ".join(some_queries(rng, records, 2))[:30]
        edits_from = [size(rng, 1) for _ in range(magnitude(rng, 300))]
        options = {"edits_from": edits_from, "overlaps": rng.random() < 0.5, "metric": "osa"}
        expected = naive_mentions(passing(records, where), str, text, *options.values(), None)
        assert index.extract(text, where=where, **options) == expected
        found = index.extract_many([text] * 3, where=where, workers=40, **options)
        assert oracle.rows(found) == [(at, *each[:4]) for at in range(3) for each in expected]


def test_joins_and_clusters(drawn, monkeypatch):
    rng, index, records = drawn
    for linkage in "single", "directional", "centroid":
        where, same = some_where(rng), rng.choice([[], ["zone"], ["zone", "code"]])
        radius, left = size(rng, 0), passing(records, where)
        if radius > 5:
            where["code"] = [*range(90), *range(400, 3000)]
            left = passing(records, where)
        options = {"where": where, "same": same, "workers": rng.choice([1, 2, 40])}
        assert oracle.joined(index, radius, **options) == oracle.join(left, radius, same=same)
        expected = naive_clusters(left, linkage, True, same=same, radius=radius)
        assert oracle.rows(index.clusters(radius, linkage=linkage, **options)) == expected
        with monkeypatch.context() as patch:
            patch.setattr("edlsh_store.ladder.clusters._ARROWS_PER_NODE", 0)
            patch.setattr("edlsh_store.ladder.clusters._SPARE_ARROWS", 0)
            assert oracle.rows(index.clusters(radius, linkage=linkage, **options)) == expected


def test_writes_and_upkeep(drawn):
    rng, index, records = drawn
    expected, workers = {record.id: record for record in records}, rng.choice([1, 2, 40])
    index.backup(store := open_store("memory://", "create"))
    with tiny_rungs(), Index.open(store) as copy:
        codes = rng.choices(range(2000), k=magnitude(rng, 2000))
        texts, payloads = some_queries(rng, records, len(codes)), [{"code": c} for c in codes]
        ids = copy.upsert_many(texts, payloads, workers=workers)
        expected |= {id: Record(id, *row) for id, *row in zip(ids, texts, payloads, strict=True)}
        assert [copy.id_of(code) for code in codes] == ids
        text, payload = "é" * magnitude(rng, 100_000), {"code": -1, "": "x" * magnitude(rng, 10**6)}
        last = copy.add(text, payload, id=2**63 - 1)
        copy.update(last, text, payload)
        expected[last] = copy.get(last)
        assert expected[last] == (last, text, payload)
        doomed = rng.sample(range(10**5), magnitude(rng, 10**5))
        assert copy.delete_many(doomed) == sum(bool(expected.pop(id, None)) for id in doomed)
        copy.compact(workers=workers)
        copy.check()
        assert list(copy) == sorted(expected.values())
        assert copy.stats().strings == len(copy) == len(expected)


@pytest.mark.parametrize("values", [2000, 72_000])
def test_a_long_where_list_at_the_usual_budgets(values):
    index = Index.create("memory://", filter_fields=["g"])
    for start, end in (0, 900), (900, 1000), (1000, 1004):
        index.add_many(
            [f"a{n % 2}" for n in range(start, end)], [{"g": n} for n in range(start, end)]
        )
    where = {"g": list(range(1001, 1001 + values))}
    assert index.search_many(["a"], 1, where=where).id.tolist() == [1001, 1002, 1003]
    assert [found.id for found in index.find("a1", 0, where=where)] == [1001, 1003]
    assert oracle.joined(index, 0, where=where) == [(1001, 1003, 0)]
    assert index.clusters(0, where=where).cluster.tolist() == [1001, 1002, 1001]


class StoppedError(Exception):
    pass


@pytest.mark.skipif(
    not hasattr(signal, "setitimer"), reason="Windows has no timer that sends signals"
)
@pytest.mark.parametrize("seed", SEEDS[:2])
def test_a_call_that_is_stopped_anywhere_leaves_nothing_behind(seed):
    """A signal arrives later each time, until the call gets through with the right answer."""
    (index, records), armed = filled(seed), []
    query = max((record.text for record in records), key=len)
    calls = [
        lambda: index.search(query, 60),
        lambda: index.nearest(query[::-1], 5, where={"code": list(range(200))}),
        lambda: index.complete(query[:9], 3),
        lambda: index.find(query[:66], 30),
        lambda: oracle.rows(index.search_many([query, query[:5]], 3)),
        lambda: oracle.joined(index, 1, same=["zone"]),
    ]

    def stop(number, frame):
        if armed and frame.f_code.co_name in ("matches", "<lambda>"):
            raise StoppedError(armed.pop())

    before, stops = signal.signal(signal.SIGALRM, stop), 0
    try:
        with tiny_budgets():
            for call in calls:
                expected = call()
                for turn in count():
                    armed[:] = [True]
                    with suppress(StoppedError):
                        signal.setitimer(signal.ITIMER_REAL, 2e-5 * 1.3**turn)
                        call()
                    armed.clear()
                    finished = signal.setitimer(signal.ITIMER_REAL, 0)[0] > 0
                    assert call() == expected
                    if finished:
                        break
                    stops += 1
    finally:
        signal.signal(signal.SIGALRM, before)
    assert stops > len(calls)
