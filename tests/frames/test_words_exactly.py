"""The pruned search by words gives what scoring every pair would."""

import random
from collections import Counter

import polars as pl
import pytest
from rapidfuzz.distance import Indel

from edlsh_store import Index
from edlsh_store.frames import dedupe, link
from tests.frames import naive
from tests.frames.naive import words_of

KINDS = [("ab", 9)] * 5 + [("abc", 4)] * 3 + [("12", 3)] * 2 + [("東京都", 3)]
"""The alphabet of a word, and its greatest length."""
FIELDS = {"filter_fields": ["zip", "cc", "row"], "weight_field": "w"}


def side(generator, count, longest=4):
    """Make rows of so small an alphabet that typos, prefixes, joins and ties abound."""

    def word():
        alphabet, most = generator.choice(KINDS)
        return "".join(generator.choices(alphabet, k=generator.randint(1, most)))

    texts = [" ".join(word() for _ in range(generator.randint(0, longest))) for _ in range(count)]
    texts = [generator.choice(texts[:9]) if generator.random() < 0.2 else text for text in texts]
    texts = [" ".join(reversed(t.split())) if generator.random() < 0.2 else t for t in texts]
    fields = {
        name: generator.choices([0, 1, 2, None], [6, 3, 1, 1], k=count)
        for name in ("w", "zip", "cc")
    }
    return pl.DataFrame({"text": texts, "row": range(count), **fields})


def eligible(table, same, where):
    return [
        row
        for row in table.to_dicts()
        if words_of(row["text"])
        and all(row[name] is not None for name in same)
        and (not where or row["cc"] in where["cc"])
    ]


def identity(row, same, order=tuple):
    return tuple(order(words_of(row["text"]))), *(row[name] for name in same)


def every_pair(left, right, same, where):
    """Yield the negated similarity, the left row, the negated weight and the right row."""
    others = eligible(right, same, where)
    scorer = naive.Scorer([each[0] for each in {identity(row, same) for row in others}])
    for row in eligible(left, same, None):
        agreeing = [other for other in others if all(row[name] == other[name] for name in same)]
        found = scorer.similarities(words_of(row["text"]), [words_of(o["text"]) for o in agreeing])
        for similarity, other in zip(found, agreeing, strict=True):
            yield -similarity, row["row"], -(other["w"] or 0), other["row"]


@pytest.mark.parametrize("seed", range(5))
def test_links(seed, monkeypatch):
    monkeypatch.setattr("edlsh_store.frames.columns.CHUNK_ROWS", 17)
    monkeypatch.setattr("edlsh_store.linking.words.target._ROWS_AT_ONCE", 50)
    monkeypatch.setattr("edlsh_store.linking.words.table._TEXTS_PER_TASK", 5)
    monkeypatch.setattr("edlsh_store.linking.words.vocabulary._REMEMBERED_WORDS", 40)
    monkeypatch.setattr("edlsh_store.linking.words.postings._BUCKETS", [8190, 40][seed % 4 // 2])
    generator = random.Random(seed)
    # The kernel treats the words of a text beyond the first 31 together.
    sizes = (4, 30, 60) if seed == 4 else (24, 180, 4)
    left, right = side(generator, sizes[0], sizes[2]), side(generator, *sizes[1:])
    same, where = [[], ["zip"]][seed % 2], [None, {"cc": [0, 2]}][seed % 3 == 2]
    target = right
    if seed in (2, 3):
        target = Index.create("memory://", metric="indel", fold=["word_order"], **FIELDS)
        target.add_many(right["text"], right.drop("text").to_dicts())
    keywords = {"score": "words", "same": same, "where": where, "weight_field": "w"}

    everything = link(left, target, "text", limit=None, min_similarity=0, **keywords)
    columns = everything["row"], everything["row_right"], everything["similarity"]
    scores = {(one, other): score for one, other, score in zip(*columns, strict=True)}
    pairs = list(every_pair(left, right, same, where))
    assert scores == pytest.approx({(p[1], p[3]): -p[0] for p in pairs}, abs=1e-4)
    assert everything["distance"].to_list() == [
        Indel.distance(*(" ".join(sorted(text.split())) for text in texts))
        for texts in zip(everything["text"], everything["text_right"], strict=True)
    ]

    # The product's own figures, now that they are known to be right, settle the near ties.
    pairs = sorted((-scores[one, other], one, weight, other) for _, one, weight, other in pairs)
    for least in 0.5, (0, 0.3, 0.8, 1, 0.2)[seed]:
        close = [pair for pair in pairs if -pair[0] >= least]
        for limit, ties in (1, False), (1, True), (3, generator.random() < 0.5), (None, False):
            expected = []
            for row in range(len(left)):
                ranked = [pair for pair in close if pair[1] == row]
                best = ranked[:limit]
                expected += [pair for pair in ranked if pair[0] <= best[-1][0]] if ties else best
            asked = {"limit": limit, "ties": ties, "min_similarity": least, "workers": 1 + ties}
            found = link(left, target, "text", **asked, **keywords)
            assert found.select("row", "row_right", "similarity").rows() == [
                (one, other, -score) for score, one, _, other in expected
            ]
        found = link(left, target, "text", one_to_one=True, min_similarity=least, **keywords)
        assert found.select("row", "row_right").rows() == naive.one_to_one(close)


@pytest.mark.parametrize("seed", range(4))
def test_clusters(seed, monkeypatch):
    monkeypatch.setattr("edlsh_store.linking.words.grouping._NEIGHBOURS_KEPT", 3 + 13 * (seed > 1))
    monkeypatch.setattr("edlsh_store.linking.words.grouping._TEXTS_AT_ONCE", 30)
    table = side(random.Random(seed), 90, 3)
    same, where = [[], ["zip"]][seed % 2], [None, {"cc": [0, 2]}][seed == 2]
    field = "w" if seed in (1, 2) else None
    rows = eligible(table, same, where)
    weights, counts = {row["row"]: (row["w"] or 0) if field else 1 for row in rows}, Counter()
    for row in rows:
        counts[identity(row, same, sorted)] += weights[row["row"]]
    scorer = naive.Scorer([each[0] for each in counts])

    for linkage in "centroid", "directional", "single":

        def merit(row, by_weight=linkage != "single"):
            return -counts[identity(row, same, sorted)] * by_weight, -weights[
                row["row"]
            ] * by_weight

        leaders = {}
        for row in sorted(rows, key=merit):
            leaders.setdefault(identity(row, same, sorted), row)
        for least in 0.4321, 0.7654:
            owners = {}
            for root in leaders:
                waiting = [] if root in owners else [root]
                owners.setdefault(root, root)
                while waiting:
                    one = waiting.pop()
                    for other in leaders.keys() - owners.keys():
                        words = (words_of(leaders[each]["text"]) for each in (one, other))
                        may = linkage != "directional" or counts[one] >= 2 * counts[other] - 1
                        if may and one[1:] == other[1:] and scorer.score(*words) >= least:
                            owners[other] = root
                            waiting += [other] * (linkage != "centroid")
            expected = list(range(len(table)))
            for row in rows:
                expected[row["row"]] = leaders[owners[identity(row, same, sorted)]]["row"]
            keywords = {"same": same, "where": where, "weight_field": field, "linkage": linkage}
            found = dedupe(table, "text", score="words", min_similarity=least, **keywords)
            assert found["cluster"].to_list() == expected
