import math

import pytest

from edlsh_store import lsh
from edlsh_store.errors import InvalidTypeError, InvalidValueError
from edlsh_store.lsh import Move, functions

UNIFORM = lsh.random_function(0)


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        (lsh.hash_string, (b"a", UNIFORM, 0.1), "text must be a str"),
        (lsh.hash_string, ("a", None, 0.1), "underlying must be callable"),
        (lsh.hash_string, ("a", lambda *_: 0.5, 0.1), "must return two numbers"),
        (lsh.transcript, ("a", UNIFORM, "0.1"), "p must be a number"),
        (lsh.grid_walk, ("a", None, UNIFORM, 0.1), "y must be a str"),
        (lsh.apply_transformation, (None, "a", "b"), "edits must be an iterable"),
        (lsh.apply_transformation, (["insert"], "a", "b"), r"edits\[0\] must be a Move"),
        (lsh.collision_bounds, (1.5, 0.1), "distance must be an integer"),
        (lsh.random_function, ("seed",), "seed must be an integer"),
    ],
)
def test_wrong_types_are_named(call, arguments, message):
    with pytest.raises(InvalidTypeError, match=message):
        call(*arguments)


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        (lsh.collision_probability, ("a", "b", 0), "at most 1/3"),
        (lsh.collision_probability, ("a", "b", 0.34), "at most 1/3"),
        (lsh.collision_probability, ("a", "b", -1), "at most 1/3"),
        (lsh.collision_probability, ("a", "b", math.nan), "p must be"),
        (lsh.hash_string, ("a", lambda *_: (2, 0), 0.1), "numbers from 0 to 1"),
        (lsh.hash_string, ("a", lambda *_: (0, 0), 0.1), "not uniform"),
        (lsh.apply_transformation, ([Move.LOOP], "a", "b"), "must be an insert"),
        (lsh.apply_transformation, ([Move.DELETE], "", "b"), "past the end of x"),
        (lsh.apply_transformation, ([Move.INSERT], "a", "a"), "past the end of y"),
        (lsh.repetitions, (0.1, 1, 1.0), "no number of repetitions"),
        (lsh.repetitions, (1e-9, 64, 0.5), "no number of repetitions"),
        (lsh.guaranteed_recall, (0.1, 1, -1), "repetitions must be at least 0"),
        (lsh.paper_p, (10, 0, 2), "radius must be"),
        (lsh.paper_top_radius, (10, 0.5), "c must be at least 1"),
        (lsh.paper_steps, (10, 0, 0.1), "n must be"),
        (functions.p_of, (2049,), "threshold must be"),
        (functions.fingerprint, ("a", b"", 16, 100), "lane must be"),
        (functions.fingerprint, ("a", b"abc", 0, 100), "128 bytes a step"),
    ],
)
def test_wrong_values_are_named(call, arguments, message):
    with pytest.raises(InvalidValueError, match=message):
        call(*arguments)
