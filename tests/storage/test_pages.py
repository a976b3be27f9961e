"""Our own reading of LMDB's pages agrees with LMDB's, and touches only what it needs."""

import random
from contextlib import closing

import pytest

from edlsh_store.storage import open_store
from edlsh_store.storage.conformance.helpers import commit, latest, read
from edlsh_store.storage.lmdb import mapped
from tests.children import needs_proc
from tests.storage.support import mapped_memory

MEGABYTE = 1 << 20


@pytest.fixture
def scheme():
    return "lmdb"


def test_lookups_and_the_walk_agree_with_lmdb_as_trees_grow_and_shrink(store):
    chance, names, depths = random.Random(0), [], set()
    handle = store._environment.ready()
    assert handle.mapped is not None
    for gain, loss in [(150, 20)] * 8 + [(5, 150)] * 9:
        chance.shuffle(names)
        names, dropped = names[loss:], names[:loss]
        sizes = chance.choices([0, 1, 300, 1700, 2030, 4080, 4081, 20_000], k=gain)
        new = {chance.randbytes(chance.randint(5, 100)).hex(): chance.randbytes(n) for n in sizes}
        names += new
        commit(store, b"one", new, dropped)
        area = handle.areas()["strings"]
        with store.snapshot() as snapshot, handle.native.begin(db=area) as theirs:
            snapshot.verify_structure()
            depths.add(theirs.stat(area)["depth"])
            for name in ["-", "z", *dropped, *chance.choices(names, k=100)]:
                assert read(snapshot, name) == theirs.get(name.encode())
    assert depths >= {1, 2, 3}


@needs_proc
def test_getting_a_large_blob_touches_none_of_it(store):
    blob = random.Random(0).randbytes(24 * MEGABYTE)
    commit(store, b"one", {"a": blob})
    with store.snapshot() as snapshot, store.writer(0) as writer:
        before = mapped_memory()
        views = [source.get("strings", "a") for source in (snapshot, writer)]
        snapshot.verify_structure()
        assert mapped_memory() - before < 8 * MEGABYTE
        assert [bytes(view) == blob for view in views] == [True, True]
        assert mapped_memory() - before > 16 * MEGABYTE


@pytest.mark.parametrize("found", [None, memoryview(bytes(MEGABYTE))], ids=["no map", "wrong map"])
def test_lookups_fall_back_to_lmdb_if_the_self_test_fails(url, monkeypatch, found):
    monkeypatch.setattr(mapped, "_widener", lambda: lambda *arguments: found)
    with closing(open_store(url, "create")) as store:
        assert store._environment.ready().mapped is None
        commit(store, b"one", {"small": b"1", "large": bytes(100_000)})
        assert latest(store, "small", "large", "none") == (b"one", b"1", bytes(100_000), None)
        with store.snapshot() as snapshot:
            snapshot.verify_structure()
