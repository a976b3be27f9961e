"""The paper's lemmas, on seeded inputs."""

from collections import Counter
from itertools import product

import pytest

from edlsh_store import lsh
from edlsh_store.lsh import Action, Mark, Move
from tests.lsh.sampling import agrees, random_pairs

EDITS = (Move.INSERT, Move.DELETE, Move.REPLACE)


def solves(edits, x, y):
    try:
        return lsh.apply_transformation(edits, x, y) == y
    except ValueError:
        return False


def test_hashes_end_within_the_step_bound():
    n, p = 30, 1 / 3
    for length in (0, 1, 20):
        bound = lsh.paper_steps(length, n, p)
        lengths = [len(lsh.transcript("a" * length, lsh.random_function(s), p)) for s in range(900)]
        assert sum(steps >= bound for steps in lengths) <= len(lengths) / n**2


def test_the_hash_writes_what_its_transcript_says():
    for seed, (x, _, _) in enumerate(random_pairs(0, 200, "a$⊥\0😀")):
        underlying = lsh.random_function(seed)
        unread = [*x, Mark.END]
        expected = []
        for action in lsh.transcript(x, underlying, 0.2):
            symbol = None if action is Action.INSERT else unread.pop(0)
            expected.append(symbol if action is Action.MATCH else Mark.BLANK)
        assert unread == []
        assert lsh.hash_string(x, underlying, 0.2) == tuple(expected)


def test_a_step_limit_gives_a_prefix():
    underlying = lsh.random_function(1)
    whole = lsh.hash_string("Ljubljana", underlying, 0.2)
    for steps in range(len(whole) + 3):
        assert lsh.hash_string("Ljubljana", underlying, 0.2, steps=steps) == whole[:steps]


def test_strings_collide_exactly_when_the_walk_edits_one_into_the_other():
    outcomes = Counter()
    for seed, (x, y, distance) in enumerate(random_pairs(1, 3000)):
        underlying = lsh.random_function(seed)
        collide = lsh.hash_string(x, underlying, 0.3) == lsh.hash_string(y, underlying, 0.3)
        walk = lsh.grid_walk(x, y, underlying, 0.3)
        edits = lsh.transformation(x, y, underlying, 0.3)
        assert collide == (Move.STOP not in walk) == (edits is not None)
        if collide:
            moves = Counter(walk)
            diagonal = moves[Move.MATCH] + moves[Move.REPLACE]
            assert diagonal + moves[Move.DELETE] == len(x) + 1
            assert diagonal + moves[Move.INSERT] == len(y) + 1
            assert len(edits) >= distance
            assert solves(edits, x, y)
        outcomes[collide] += 1
    assert min(outcomes[True], outcomes[False]) > 200


def test_each_edit_is_as_likely_as_a_loop():
    p, trials = 1 / 8, 6000
    first = Counter(lsh.grid_walk("a", "b", lsh.random_function(s), p)[0] for s in range(trials))
    for move in (*EDITS, Move.LOOP):
        assert agrees(first[move], trials, p / (1 + p))


def test_a_transformation_of_t_edits_is_induced_with_probability_p_to_the_t():
    p, trials = 0.3, 6000
    induced = Counter(
        lsh.transformation("a", "b", lsh.random_function(s), p) for s in range(trials)
    )
    del induced[None]
    assert set(induced) == {(Move.REPLACE,), (Move.INSERT, Move.DELETE), (Move.DELETE, Move.INSERT)}
    for edits, hits in induced.items():
        assert agrees(hits, trials, p ** len(edits))


def test_solving_transformations_give_the_distance_and_the_probability():
    for x, y, distance in random_pairs(2, 25, longest=3):
        solving = [
            edits
            for length in range(len(x) + len(y) + 1)
            for edits in product(EDITS, repeat=length)
            if solves(edits, x, y)
        ]
        assert min(map(len, solving)) == distance
        total = sum(0.2 ** len(edits) for edits in solving)
        assert lsh.collision_probability(x, y, 0.2) == pytest.approx(total)


@pytest.mark.parametrize(
    ("x", "y"), [("", "a"), ("", "ab"), ("a", "aaa"), ("ab", "ba"), ("abc", "abd"), ("a$", "a")]
)
def test_the_exact_probability_agrees_with_sampling_at_the_edge_of_the_grid(x, y):
    p, trials = 0.3, 4000
    functions = map(lsh.random_function, range(trials))
    hits = sum(lsh.hash_string(x, f, p) == lsh.hash_string(y, f, p) for f in functions)
    assert agrees(hits, trials, lsh.collision_probability(x, y, p))


@pytest.mark.parametrize("p", [0.01, 1 / 8, 1 / 3])
def test_the_probability_is_symmetric_and_within_the_bounds(p):
    for x, y, distance in random_pairs(3, 300, longest=9):
        least, most = lsh.collision_bounds(distance, p)
        exact = lsh.collision_probability(x, y, p)
        assert least * (1 - 1e-12) <= exact <= most
        assert exact == pytest.approx(lsh.collision_probability(y, x, p))


@pytest.mark.parametrize("p", [0.01, 1 / 8, 1 / 3])
def test_strings_with_no_common_character_meet_the_tighter_bound(p):
    for m, n in product(range(8), repeat=2):
        assert lsh.collision_probability("a" * m, "b" * n, p) <= (2 * p / (1 - p)) ** max(m, n)
