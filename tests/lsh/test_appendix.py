"""The worked example in the appendix of McCauley's paper."""

import pytest

from edlsh_store import lsh
from edlsh_store.lsh import Action, Mark, Move

P = 1 / 8
TABLE = {
    "a": [(0.1, 0.7), (0.9, 0.6), (0.1, 0.7), (0.6, 0.8), (0.2, 0.3), (0.5, 0.6)],
    "b": [(0.6, 0.3), (0.8, 0.3), (0.8, 0.2), (0.9, 0.4), (0.1, 0.1), (0.1, 0.5)],
    "c": [(0.7, 0.6), (0.5, 0.9), (0.1, 0.9), (0.2, 0.8), (0.7, 0.4), (0.4, 0.6)],
    Mark.END: [(0.1, 0.4), (0, 0.1), (0.1, 0.3), (0.8, 0.7), (0.9, 0.5), (0.6, 0)],
}


def underlying(symbol, position):
    return TABLE[symbol][position]


@pytest.mark.parametrize(
    ("text", "printed"), [("abc", "⊥a⊥⊥⊥⊥"), ("bac", "⊥a⊥⊥⊥⊥"), ("cba", "c⊥⊥a$")]
)
def test_hashes(text, printed):
    assert "".join(map(str, lsh.hash_string(text, underlying, P))) == printed


def test_transcript():
    insert, replace, match = Action.INSERT, Action.REPLACE, Action.MATCH
    assert lsh.transcript("abc", underlying, P) == (
        insert,
        match,
        replace,
        insert,
        replace,
        replace,
    )


def test_grid_walk_is_the_path_in_the_figure():
    walk = lsh.grid_walk("abc", "bac", underlying, P)
    assert walk == (Move.INSERT, Move.MATCH, Move.DELETE, Move.LOOP, Move.MATCH, Move.MATCH)


def test_transformation_turns_x_into_y():
    edits = lsh.transformation("abc", "bac", underlying, P)
    assert edits == (Move.INSERT, Move.DELETE)
    assert lsh.apply_transformation(edits[:1], "abc", "bac") == "babc"
    assert lsh.apply_transformation(edits, "abc", "bac") == "bac"


def test_different_hashes_stop_the_walk():
    assert lsh.grid_walk("abc", "cba", underlying, P) == (Move.STOP,)
    assert lsh.transformation("abc", "cba", underlying, P) is None
