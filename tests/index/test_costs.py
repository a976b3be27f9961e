"""Inputs that could cost far more than their answers. Work and memory are counted, not timed."""

import random
import tracemalloc

import numpy as np
import pytest

from edlsh_store import Index
from edlsh_store.kernel import _native
from tests.support import index_of


def peak_bytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def work_of(call):
    """Return the work that the kernel counts for a call, once it is prepared."""
    call()
    before = _native.work_done()
    call()
    return _native.work_done() - before


@pytest.mark.parametrize("linkage", ["centroid", "directional"])
def test_clusters_need_memory_only_for_their_rows(linkage):
    index = index_of(f"Customer {number:06}" for number in range(2000))
    assert peak_bytes(lambda: index.clusters(4, linkage=linkage)) < 16 << 20


def test_many_values_of_recall_share_one_copy_of_the_tables(tmp_path):
    index = Index.create(f"sqlite://{tmp_path}/index", method="lsh", max_radius=2)
    index.add_many(random.Random(number).randbytes(15).hex() for number in range(5000))
    recalls = np.linspace(0.3, 0.99, 60)
    peak = peak_bytes(lambda: [index.search("a" * 30, 2, recall=recall) for recall in recalls])
    assert peak < 2 * index.stats().bytes


def test_a_join_with_same_and_where_costs_no_more_than_with_either():
    index = Index.create("memory://", filter_fields=["zone", "shop"])
    payloads = [{"zone": row % 50, "shop": row % 1001} for row in range(5000)]
    index.add_many((random.Random(row).randbytes(6).hex() for row in range(5000)), payloads)
    same, where = {"same": ["zone"]}, {"where": {"shop": list(range(1000))}}
    *alone, both = (
        work_of(lambda options=options: list(index.join(1, **options)))
        for options in (same, where, same | where)
    )
    assert both <= max(alone) * 1.1


@pytest.mark.parametrize("light", [2000, 12_000])
def test_completing_light_records_costs_no_more_than_scanning_them(light):
    texts = [random.Random(row).randbytes(6).hex() for row in range(20_000)]
    payloads = [{"weight": row, "light": row < light} for row in range(len(texts))]
    costs = []
    for prefixes in False, True:
        fields = {"weight_field": "weight", "filter_fields": ["light"]}
        index = Index.create("memory://", max_radius=0, prefixes=prefixes, **fields)
        index.add_many(texts, payloads)
        for prefix in "a", "":
            found = index.complete(prefix, k=3, where={"light": True})
            expected = [row for row in range(light)[::-1] if texts[row].startswith(prefix)]
            assert [match.id for match in found] == expected[:3]
        costs.append(work_of(lambda index=index: index.complete("", k=3, where={"light": True})))
    assert costs[1] < 2 * costs[0]


def test_finding_a_long_query_reads_little_of_each_text():
    rng = random.Random(0)
    bases, region = ("".join(rng.choices("ACGT", k=length)) for length in (2000, 150))
    index = index_of([bases[at : at + 700] + region + bases[at:][700:1350] for at in range(300)])
    assert len(index.find(region, 4)) == 300
    # A query too short for seeds takes every symbol through the vector loop.
    assert work_of(lambda: index.find(region, 4)) < work_of(lambda: index.find(region[:50], 4)) / 2
