"""Forks that run Python's hooks late, or never, as under uWSGI."""

import signal
from pathlib import Path

import pytest

from edlsh_store import Index
from edlsh_store.storage.conformance.forks import exit_code, needs_fork, start_child
from tests.durability.support import TEXTS, assert_holds, on_disk, run_python

pytestmark = needs_fork


def run(program, url, option, status=0):
    return run_python(Path(__file__).with_name("forking.py"), program, url, option, status=status)


def stored(url):
    with Index.open(url, readonly=True) as index:
        index.check()
        return [record.text for record in index]


@pytest.mark.parametrize(
    ("backend", "generations"), [("lmdb", "1"), ("lmdb", "2"), ("sqlite", "2")]
)
def test_every_add_of_two_children_is_stored(url, generations):
    run("two_children_add", url, generations)
    added = [f"{name} {number}" for name in "ab" for number in range(40)]
    assert sorted(stored(url)) == sorted([*added, "from the parent"])


@pytest.mark.parametrize(
    ("backend", "kind"),
    [
        ("lmdb", "queries"),
        *(
            ("sqlite", kind)
            for kind in ("hooks", "exits", "closes", "queries", "opens afresh", "forks again")
        ),
    ],
)
def test_a_late_child_loses_nothing_of_its_killed_parents(url, kind):
    assert run("late_child", url, kind, -signal.SIGKILL) == "the child is done\n"
    assert stored(url) == ["before the fork", "after the fork"]


@on_disk
@pytest.mark.parametrize("handle", ["inherited", "new"])
def test_a_child_holds_locks_of_its_own(url, handle):
    assert run("child_outlives_parent", url, handle) == "the child is done\n"
    assert stored(url) == ["before the fork", "beside the parent", "after the parent"]


def test_a_child_forked_in_a_transaction_leaves_it_to_the_parent(index, backend):
    def child():
        assert len(index) == len(TEXTS)
        if backend == "memory":
            index.add("only in the child's copy")

    with index.transaction():
        index.add("the parent's")
        assert exit_code(start_child(child, bare=True)) == 0
    assert_holds(index, [*TEXTS, "the parent's"])
