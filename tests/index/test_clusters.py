"""Each linkage against a naive version, and the work that equal strings cost."""

import os
import random
from collections import defaultdict

import numpy as np
import pytest

from edlsh_store import Index, kernel
from edlsh_store.ladder import clusters as clustering
from edlsh_store.support.parallel import checked_pace
from tests import oracle
from tests.support import families, index_of
from tools.workload import small_limits


def naive_clusters(records, linkage, weighted, where=None, same=(), **options):
    copies = defaultdict(list)
    for record in (record for record in records if oracle.holds(record, where)):
        values = [oracle.field(record, name) for name in same]
        copies[record.text, *values, record.id if None in values else None].append(record)
    weight = oracle.weight if weighted else lambda record: 1
    count, node_of = {}, {}
    for group in copies.values():
        best = min(group, key=lambda r: (0 if linkage == "single" else -weight(r), r.id))
        count[best.id] = sum(map(weight, group)), weight(best)
        node_of.update((record.id, best.id) for record in group)
    neighbours = defaultdict(set)
    for a, b, _ in oracle.join(records, where=where, same=same, **options):
        neighbours[node_of[a]].add(node_of[b])
        neighbours[node_of[b]].add(node_of[a])
    owner = {}
    merit = None if linkage == "single" else lambda n: (-count[n][0], -count[n][1], n)
    for root in sorted(count, key=merit):
        stack = [] if root in owner else [root]
        owner.setdefault(root, root)
        while stack:
            node = stack.pop()
            for other in neighbours[node] - owner.keys():
                if linkage != "directional" or count[node][0] >= 2 * count[other][0] - 1:
                    owner[other] = root
                    stack += [] if linkage == "centroid" else [other]
    return [(id, owner[node_of[id]]) for id in sorted(node_of)]


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("linkage", ["single", "directional", "centroid"])
def test_each_linkage_equals_its_definition(linkage, weighted):
    rng, texts = random.Random(1), families(2, 260, "abc", [4, 6], size=30)
    payloads = [{"weight": rng.randrange(4), "zone": rng.choice([1, 2, None])} for _ in texts]
    settings = {"weight_field": "weight" if weighted else None, "filter_fields": ["zone"]}
    with small_limits(scanned_rows=16, part_rows=70, stage_bytes=1 << 20):
        index = Index.create("memory://", method="exact", **settings)
        index.add_many(texts, payloads, ids=rng.sample(range(999), len(texts)))
        index.delete_many(range(0, 999, 9))
    for options in (
        {"radius": 0},
        {"radius": 1},
        {"radius": 1, "same": ["zone"]},
        {"min_similarity": 0.8, "metric": "indel", "where": {"zone": 2}},
        {"radius": 1, "where": {"zone": 3}},
    ):
        found = oracle.rows(index.clusters(linkage=linkage, workers=2, **options))
        assert found == naive_clusters(list(index), linkage, weighted, **options)


def test_equal_strings_are_joined_once(monkeypatch):
    index, joined, pairs = index_of(["N/A"] * 20_000 + ["n/A", "other"] * 500), [], clustering.pairs

    def counted(*arguments):
        for batch in pairs(*arguments):
            joined.extend(oracle.rows(batch))
            yield batch

    monkeypatch.setattr(clustering, "pairs", counted)
    assert set(index.clusters(0).cluster.tolist()) == {0, 20_000, 20_001}
    assert joined == []
    assert set(index.clusters(1).cluster.tolist()) == {0, 20_001}
    assert len(joined) == 1


def test_clusters_are_right_where_numpy_defaults_to_32_bits(monkeypatch):
    def narrow(function):
        def narrowed(*arguments, **options):
            result = function(*arguments, **options)
            return result if "dtype" in options or result.dtype != np.int64 else result.astype("i4")

        return narrowed

    index = index_of(["ab", "xy", "abc", "xyz", "q" * 9])
    for name in "arange", "cumsum":
        monkeypatch.setattr(np, name, narrow(getattr(np, name)))
    for linkage in "single", "directional", "centroid":
        assert index.clusters(1, linkage=linkage).cluster.tolist() == [0, 1, 0, 1, 4]


def test_the_kernel_refuses_items_of_the_wrong_size():
    wide, narrow = np.arange(4, dtype=np.int64), np.arange(4, dtype=np.int32)
    for arguments in (narrow, wide, wide), (wide, narrow, narrow):
        with pytest.raises(TypeError, match="8 bytes"):
            kernel.unite(*arguments)


@pytest.mark.skipif(
    not hasattr(os, "sched_setaffinity"), reason="Windows and macOS have no sched_setaffinity"
)
def test_every_core_means_every_allowed_core():
    allowed = os.sched_getaffinity(0)
    try:
        os.sched_setaffinity(0, [min(allowed)])
        assert checked_pace(-1, None).workers == 1
    finally:
        os.sched_setaffinity(0, allowed)
