"""The benchmark's yardsticks. A fault here would flatter every figure."""

import os
from concurrent.futures import BrokenExecutor
from contextlib import closing
from functools import partial
from importlib import import_module

import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein

from tools import corpora
from tools.benchmark import truth
from tools.benchmark.pairs import count_differences, save_pairs
from tools.benchmark.processes import Remote
from tools.benchmark.timing import Entrant, Timing, race, speedup


class Scripted:
    """Stands in for a contender whose every call takes `cost` seconds."""

    def __init__(self, cost):
        self.cost, self.seen = cost, []

    def call(self, _, method, arguments, items, seconds):
        done = items[: max(1, int(seconds / self.cost))]
        self.seen += done
        return [self.cost] * len(done)


@pytest.mark.parametrize("padding", [0, 100])
def test_the_truth_is_every_string_within_the_radius(padding, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    strings = [f"{'x' * padding}{n}" for n in range(5000)]
    queries = corpora.queries(strings, 1, 10)
    for radius in (1, 2, 1):
        expected = [
            {id: d for id, s in enumerate(strings) if (d := Levenshtein.distance(q, s)) <= radius}
            for q in queries
        ]
        assert truth.true_answers(strings, queries, radius) == expected
    assert len(list(tmp_path.rglob("*.npy"))) == 2


def test_each_kind_of_error_is_counted():
    right = [{1: 0, 2: 1, 3: 2}, {4: 1}, {5: 1}]
    accuracy = truth.score([{1: 0, 2: 2, 9: 1}, {4: None}], right)
    assert (accuracy.queries, accuracy.recall) == (2, 0.75)
    assert (accuracy.false_matches, accuracy.wrong_distances) == (1, 1)


def test_joins_are_compared_by_pair_and_distance_in_any_order(tmp_path):
    def saved(name, *pairs):
        save_pairs([np.array([pair]).T for pair in pairs], 0, tmp_path / name)
        return tmp_path / name

    reference = saved("a.npy", (0, 1, 1), (2, 3, 2))
    assert count_differences(reference, saved("b.npy", (2, 3, 2), (0, 1, 1))) == 0
    assert count_differences(reference, saved("b.npy", (0, 1, 1), (2, 3, 1))) == 2
    assert count_differences(reference, saved("b.npy", (0, 1, 1), (0, 1, 1), (2, 3, 2))) == 1
    assert count_differences(reference, saved("b.npy")) == 2


def test_a_race_never_repeats_an_item_and_limits_slow_entrants():
    fast, slow = Scripted(1e-5), Scripted(0.5)
    entrants = {"fast": Entrant(fast, "search"), "slow": Entrant(slow, "search")}
    timings = race(entrants, list(range(1200)), seconds=1)
    assert fast.seen == list(range(1200))
    assert (timings["fast"].calls, timings["slow"].calls) == (810, 9)
    assert speedup(timings, "fast", "slow") == pytest.approx(50_000)
    assert speedup(timings, "fast", "absent") is None
    assert timings["slow"].columns()["99th percentile µs"] is None


def test_a_disjoint_race_shares_no_item():
    one, other = Scripted(1e-5), Scripted(1e-5)
    entrants = {"one": Entrant(one, "search"), "other": Entrant(other, "search")}
    race(entrants, list(range(240)), seconds=1, disjoint=True)
    assert sorted(one.seen + other.seen) == list(range(240))


def test_the_mean_counts_slow_items_but_not_a_disturbed_round():
    assert Timing([[1, 1, 10], [1, 10, 1], [90, 90, 90]]).mean == 4


def test_a_remote_has_its_own_environment_and_its_death_is_an_error():
    with closing(Remote(partial(import_module, "os"), environment={"PROBE": "set"})) as remote:
        assert remote.call("getenv", "PROBE") == "set" != os.getenv("PROBE")
        with pytest.raises(BrokenExecutor):
            remote.call("_exit", 1)
