import doctest
import math
from itertools import product

import pytest

from edlsh_store import lsh


def test_the_package_example_runs():
    failed, attempted = doctest.testmod(lsh)
    assert attempted > 0
    assert failed == 0


@pytest.mark.parametrize(
    ("x", "y", "expected"),
    [
        ("abc", "bac", 0.05572509765625),
        ("abc", "cba", 0.02606201171875),
        ("", "a", 0.125),
        ("", "", 1),
        ("東京都", "東京都", 1),
    ],
)
def test_known_collision_probabilities(x, y, expected):
    assert lsh.collision_probability(x, y, 1 / 8) == expected


@pytest.mark.parametrize(("p", "expected"), [(0.10, 459), (0.22, 93), (0.25, 72), (0.28, 57)])
def test_known_repetitions(p, expected):
    assert lsh.repetitions(p, 2, 0.99) == expected


def test_the_worst_case_p_for_a_million_strings():
    assert lsh.repetitions(lsh.paper_p(1_000_000, 2, 2), 2, 0.99) == 82_891


def test_repetitions_are_the_fewest_that_keep_the_promise():
    recalls = (1e-9, 0.25, 0.4375, 0.99, math.nextafter(1, 0))
    for p, radius, recall in product((0.001, 0.25, 1 / 3), (0, 1, 2, 8, 64), recalls):
        count = lsh.repetitions(p, radius, recall)
        assert lsh.guaranteed_recall(p, radius, count - 1) < recall
        assert lsh.guaranteed_recall(p, radius, count) >= recall


def test_only_radius_zero_is_certain():
    assert lsh.repetitions(0.25, 0, 1.0) == 1
    assert lsh.guaranteed_recall(0.25, 1, 10**9) < 1
    assert lsh.guaranteed_recall(0.25, 2, 3) == pytest.approx(1 - (15 / 16) ** 3)


def test_the_papers_p_makes_far_strings_rare():
    for n, radius, c in product((1, 1000, 10**9), (1, 3), (1, 2, 5)):
        _, far = lsh.collision_bounds(c * radius, lsh.paper_p(n, radius, c))
        assert far == pytest.approx(1 / (n * c * radius))


def test_the_step_bound_counts_the_terminator():
    assert lsh.paper_steps(0, 1, 1 / 3) == 16
    assert lsh.paper_steps(9, 1000, 1 / 8) == math.ceil(120 + 6 * math.log(1000))


def test_the_top_radius_agrees_with_whole_number_arithmetic():
    sizes = {3**power + offset for power in range(1, 21) for offset in (-1, 0, 1)}
    for n, c in product({1, *sizes}, (1, 2, 3, 5)):
        expected = max(r for r in range(40) if 3 ** (r * c) * n <= n**c)
        assert lsh.paper_top_radius(n, c) == expected
