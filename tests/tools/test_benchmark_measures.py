"""The benchmark's yardsticks. A fault here would flatter every figure."""

import mmap
import os
import sys
from concurrent.futures import BrokenExecutor
from contextlib import closing
from functools import partial
from importlib import import_module

import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein

from tools import corpora
from tools.benchmark import truth
from tools.benchmark.machine import cached_bytes
from tools.benchmark.pairs import count_differences, save_pairs
from tools.benchmark.processes import Remote
from tools.benchmark.quality import adjusted_rand_index, moved_reads
from tools.benchmark.subject import Subject
from tools.benchmark.timing import Entrant, Timing, alternate, duel, paired_ratio, race, speedup


class Scripted:
    """Stands in for a contender whose every call takes `cost` seconds."""

    def __init__(self, cost):
        self.cost, self.seen = cost, []

    def call(self, name, method=None, arguments=(), items=(), seconds=0):
        if name == "home":
            return None
        done = items[: max(1, int(min(len(items), seconds / self.cost)))]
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


@pytest.mark.parametrize(
    ("metric", "expected"),
    [("osa", {0: 1, 1: 1, 2: 1}), ("indel", {0: 2, 1: 2, 2: 1}), ("hamming", {0: 2, 1: 1})],
)
def test_the_truth_follows_the_metric(metric, expected, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    strings = ["the", "tea", "tech"]
    assert truth.true_answers(strings, ["teh"], 2) == [{0: 2, 1: 1, 2: 1}]
    assert truth.true_answers(strings, ["teh"], 2, metric) == [expected]


def test_the_true_nearest_may_be_any_distance_away(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert truth.true_nearest(["the", "tech"], ["the", "technology"]) == [0, 6]


def test_each_kind_of_error_is_counted():
    right = [{1: 0, 2: 1, 3: 2}, {4: 1}, {5: 1}]
    accuracy = truth.score([{1: 0, 2: 2, 9: 1}, {4: None}], right)
    assert (accuracy.queries, accuracy.recall) == (2, 0.75)
    assert (accuracy.false_matches, accuracy.wrong_distances, accuracy.errors) == (1, 1, 3)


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


def test_a_duel_gives_both_sides_the_same_items_once():
    slow, fast = Scripted(0.011), Scripted(0.01)
    timings = duel(Entrant(slow, "search"), Entrant(fast, "search"), range(2100), seconds=9)
    assert slow.seen == fast.seen == sorted(set(fast.seen))
    assert len(slow.seen) < 2100
    assert paired_ratio(*timings) == pytest.approx(1.1)


def test_the_advantage_of_leading_a_round_cancels():
    assert paired_ratio(Timing([[1], [2], [1], [2]]), Timing([[2], [1], [2], [1]])) == 1


def test_a_steady_drift_in_speed_cancels_between_alternating_runs():
    slowness = iter(range(1, 1000))
    timings = alternate((3, 2), lambda work: work * next(slowness), seconds=-1)
    assert [len(timing.rounds) for timing in timings] == [2, 2]
    assert paired_ratio(*timings) == 1.5


def test_the_adjusted_rand_index():
    assert adjusted_rand_index([0, 0, 1, 1], "bbaa") == 1
    assert adjusted_rand_index([0, 0, 0, 0], [0, 0, 1, 1]) == 0
    # One pair of the six is together in both; 1 and 2 are in each; a third would be by chance.
    assert adjusted_rand_index([0, 0, 1, 2], [0, 0, 1, 1]) == pytest.approx((2 / 3) / (7 / 6))


def test_only_a_head_of_equal_count_explains_a_moved_read():
    reads = ["AA"] * 3 + ["CC"] * 3 + ["GG"] * 2 + ["AC"]
    heads = [0] * 3 + [1] * 3 + [2] * 2
    assert moved_reads(reads, [*heads, 0], [7 - label for label in (*heads, 0)]) == (0, 0)
    assert moved_reads(reads, [*heads, 0], [*heads, 1]) == (1, 0)
    assert moved_reads(reads, [*heads, 0], [*heads, 2]) == (1, 1)


@pytest.mark.skipif(sys.platform != "linux", reason="the benchmark needs Linux")
def test_cached_bytes_counts_pages_without_reading_them(tmp_path):
    (tmp_path / "written").write_bytes(bytes(3 * mmap.PAGESIZE))
    with (tmp_path / "never read").open("wb") as file:
        file.truncate(1000 * mmap.PAGESIZE)
    assert cached_bytes(tmp_path) == cached_bytes(tmp_path) == 3 * mmap.PAGESIZE


def test_a_baseline_is_imported_from_its_directory_or_not_at_all(tmp_path):
    with pytest.raises(RuntimeError, match="was imported, not the one in"):
        Remote(partial(Subject, source=tmp_path))
    (tmp_path / "edlsh_store").mkdir()
    (tmp_path / "edlsh_store" / "__init__.py").write_text("raise LookupError('the older one')")
    with pytest.raises(LookupError, match="the older one"):
        Remote(partial(Subject, source=tmp_path))


def test_the_mean_counts_slow_items_but_not_a_disturbed_round():
    assert Timing([[1, 1, 10], [1, 10, 1], [90, 90, 90]]).mean == 4


def test_a_remote_has_its_own_environment_and_its_death_is_an_error():
    with closing(Remote(partial(import_module, "os"), environment={"PROBE": "set"})) as remote:
        assert remote.call("getenv", "PROBE") == "set" != os.getenv("PROBE")
        with pytest.raises(BrokenExecutor):
            remote.call("_exit", 1)
