"""Pieces are exact wherever they are cut and whichever are chosen; and good cuts are found."""

import random
import struct
from collections import Counter
from itertools import combinations, pairwise

import pytest

from edlsh_store import Index, Record
from edlsh_store.ladder import plan
from edlsh_store.segments.entries import TableSet
from tests import oracle
from tests.support import edited, families, index_of

ALPHABETS = ["abc", "acgt", "abé東😀"]


@pytest.fixture
def instruction_set():
    """Cuts and choices are the same code for all, so these tests run with just one."""


def arbitrary_pieces(rng, lengths):
    """Return a planner of two sets, with any number of pieces, cut anywhere."""

    def one_set(least, most):
        pieces = rng.choice([2, 3, 4, 5, 7])
        lines = [[n, *sorted(rng.sample(range(1, n), pieces - 1))] for n in lengths if n >= pieces]
        cuts = b"".join(struct.pack(f"<{pieces}H", *line) for line in lines if rng.random() < 0.9)
        signatures = rng.choice(["none", "folded", "whole"])
        bare = TableSet("pieces", pieces - 1, pieces, max(least, pieces))
        return bare._replace(signatures=signatures, max_length=most, cuts=cuts)

    split = rng.choice(lengths[8:-4])
    sets = sorted([one_set(0, split), one_set(split + 1, None)], key=lambda each: each.radius)
    return lambda builder, _: [each for each in sets if builder.rows_of(each)]


def disturbed(rng, text, edits, alphabet):
    for _ in range(edits):
        at = rng.randrange(len(text))
        swapped = text[:at] + text[at : at + 2][::-1] + text[at + 2 :]
        replaced = text[:at] + rng.choice(alphabet) + text[at + 1 :]
        text = rng.choice([swapped, replaced, edited(rng, text, 1, alphabet)]) or "a"
    return text


def indexed(monkeypatch, planner, texts):
    monkeypatch.setattr(plan, "plan_pieces", planner)
    records = [Record(id, text, None) for id, text in enumerate(texts)]
    return index_of(texts, normalize=None, method="exact"), records


@pytest.mark.parametrize("seed", range(6))
def test_any_cuts_are_exact_for_every_metric(seed, monkeypatch):
    rng, alphabet = random.Random(seed), ALPHABETS[seed % 3]
    texts = families(seed, 2500, alphabet, [10], size=60)
    index, records = indexed(monkeypatch, arbitrary_pieces(rng, range(1, 17)), texts)
    probes = 0
    for metric in [*oracle.METRICS] * 2:
        query = disturbed(rng, rng.choice(texts), rng.randrange(4), alphabet)
        truth = oracle.search(records, query, 6, metric=metric)
        for radius in range(7):
            explained = index.explain(query, radius, metric=metric)
            assert list(explained.matches) == [m for m in truth if m.distance <= radius]
            probes += explained.steps[0].probes
        similar = {"metric": metric, "min_similarity": 0.8}
        assert index.search(query, **similar) == oracle.search(records, query, **similar)
    assert probes > 100
    metric = list(oracle.METRICS)[seed % 4]
    found = oracle.rows(index.search_many(texts, 1, metric=metric, recall=1))
    assert oracle.joined(index, 1, metric=metric) == sorted(row for row in found if row[0] < row[1])


@pytest.mark.parametrize("metric", oracle.METRICS)
@pytest.mark.parametrize("signatures", ["none", "folded", "whole"])
def test_any_choice_of_pieces_is_exact_and_the_crowded_are_skipped(metric, signatures, monkeypatch):
    """Decoys crowd the slots of some pieces of one string, so that a query must take the rest."""
    rng, alphabet, crowd = random.Random(metric), "abcdefgé", 1100
    bounds = [0, *sorted(rng.sample(range(6, 45, 6), 4)), 48]
    cuts = struct.pack("<5H", 48, *bounds[1:-1])
    table_set = TableSet("pieces", 4, 5, 5, signatures=signatures, cuts=cuts)
    choices = rng.sample([c for n in (2, 3, 4) for c in combinations(range(5), n)], 8)
    texts, roots = [], ["".join(rng.choices(alphabet, k=48)) for _ in choices]
    for root, chosen in zip(roots, choices, strict=True):
        for _ in range(crowd):
            parts = [root[start:end] for start, end in pairwise(bounds)]
            for piece in chosen:
                parts[piece] = "".join(rng.choices("0123456789", k=len(parts[piece])))
            texts.append("".join(parts))
    index, _ = indexed(monkeypatch, lambda *_: [table_set], roots + texts)
    read = []
    for id, (root, chosen) in enumerate(zip(roots, choices, strict=True)):
        radius, record = len(chosen) - 1, [Record(id, root, None)]
        for _ in range(100):
            query = disturbed(rng, root, rng.randint(0, radius), alphabet)
            explained = index.explain(query, radius, metric=metric)
            assert list(explained.matches) == oracle.search(record, query, radius, metric=metric)
            read.append(explained.steps[0].candidates)
    # Now and then an edited piece lands in a crowded slot by chance.
    assert sum(count >= crowd for count in read) < len(read) / 20


def test_crowds_that_no_cut_can_part_get_whole_signatures(monkeypatch):
    monkeypatch.setattr("edlsh_store.ladder.pieces._CROWD_FOR_WHOLE_SIGNATURES", 500)
    rng = random.Random(0)

    def signatures(places):
        texts = ["x" * at + rng.randbytes(3).hex() + "x" * (60 - at) for at in places]
        index = index_of(texts, method="exact")
        entry = index._access.read(lambda view, source: view.manifest.segments[0])
        return entry.table_sets[-1].signatures

    assert signatures([0, 15, 30, 45, 60] * 600) == "whole"
    assert signatures([30] * 3000) != "whole"


def test_balancing_finds_the_cuts_with_the_fewest_pairs_in_common():
    rng = random.Random(0)
    stems = ["".join(rng.choices("ab", k=9)) for _ in range(5)]
    texts = [rng.choice(stems)[:at] + rng.choice(stems)[at:] for at in rng.choices(range(9), k=300)]
    index = index_of(texts)
    segment = index._access.read(lambda view, source: view.readers[0].segment(source))

    def common(cuts):
        counts = Counter((s, text[s:e]) for text in texts for s, e in pairwise([0, *cuts, 9]))
        return sum(count * (count - 1) for count in counts.values()) / (300 * 299)

    [(cuts, found, if_even)] = segment.balance(9, 300, ((1, 1, 1),))
    assert found == pytest.approx(min(map(common, combinations(range(1, 9), 2))), rel=0.02)
    assert (found, if_even) == pytest.approx((common(cuts), common((3, 6))), rel=0.02)


@pytest.mark.parametrize("filler", ["x", "é東", "long " * 40], ids=["ascii", "wide", "long"])
def test_a_query_on_log_lines_reads_next_to_nothing(filler):
    rng = random.Random(0)
    texts = [f"{filler * 3} GET /orders/{rng.randbytes(10).hex()} took 9 ms" for _ in range(3000)]
    index = Index.create("memory://", method="exact")
    index.add_many(texts)
    for radius in 1, 2, 3:
        explained = index.explain(edited(rng, texts[radius], radius, "abc"), radius)
        assert explained.steps[0].candidates < 5
        assert [match.id for match in explained.matches] == [radius]
