"""Ctrl-C stops every long query, on every platform, and the index goes on working."""

import random
import threading

import pytest

from edlsh_store.support.parallel import run_all
from tests.signals import ctrl_c_after, ctrl_c_inside, ctrl_c_when
from tests.support import index_of

LONGEST = 100_000
TEXT, QUERY = ("".join(random.Random(seed).choices("ACGT", k=LONGEST)) for seed in (0, 1))
CALLS = {
    "search": lambda index: index.search(QUERY, LONGEST),
    "nearest": lambda index: index.nearest(QUERY),
    "suggest": lambda index: index.suggest(QUERY, max_distance=None),
    "complete": lambda index: index.complete(QUERY, LONGEST),
    "find": lambda index: index.find(QUERY, LONGEST // 2),
    "extract": lambda index: index.extract(QUERY, edits_from=[1] * (LONGEST // 2)),
    "search_many": lambda index: index.search_many([QUERY] * 4, LONGEST, workers=2),
    "join": lambda index: list(index.join(LONGEST, workers=2)),
    "clusters": lambda index: index.clusters(LONGEST, linkage="centroid"),
}


@pytest.fixture(scope="module")
def rotations():
    """No filter tells these apart, so each call would take many seconds."""
    texts = (TEXT[shift:] + TEXT[:shift] for shift in range(0, LONGEST, 500))
    with index_of(texts, max_radius=0) as index:
        yield index


@pytest.mark.parametrize("call", CALLS)
def test_a_long_call_stops(rotations, call):
    with pytest.raises(KeyboardInterrupt), ctrl_c_after(0.1):
        CALLS[call](rotations)
    assert rotations.search(TEXT, 0)[0].id == 0


def test_find_stops_at_a_huge_radius():
    index = index_of([TEXT[:60_000]])
    # By then the end of the occurrence is known, and its start is being sought.
    with pytest.raises(KeyboardInterrupt), ctrl_c_after(0.8):
        index.find(QUERY[:60_000], 40_000)


def test_other_threads_and_signals_get_their_turn_during_one_measurement():
    index = index_of([TEXT])
    with pytest.raises(KeyboardInterrupt), ctrl_c_inside("matches"):
        # On a busy machine, one search may end before the other thread has run often enough.
        for _ in range(20):
            index.search(QUERY, LONGEST)


def test_a_caller_that_only_waits_for_its_helpers_hurries_them():
    both, hurried, in_time = threading.Barrier(2), threading.Event(), []
    helper_is_alone = threading.Event()

    def task(number):
        both.wait(30)
        if threading.current_thread() is not threading.main_thread():
            # The caller has had time to begin its wait.
            hurried.wait(0.05)
            helper_is_alone.set()
            in_time.append(hurried.wait(10))

    with pytest.raises(KeyboardInterrupt), ctrl_c_when(helper_is_alone.is_set):
        run_all(task, range(2), 2, hurry=hurried.set)
    assert in_time == [True]
