"""The locality-sensitive hash for edit distance, in plain Python.

From Samuel McCauley, "Approximate Similarity Search Under Edit Distance Using
Locality-Sensitive Hashing". This package is for study and for checking: an index computes
the same hash in C.

    >>> from edlsh_store import lsh
    >>> lsh.collision_probability("abc", "bac", p=1 / 8)
    0.05572509765625
    >>> lsh.repetitions(p=0.25, radius=2, recall=0.99)
    72
"""

from edlsh_store.lsh.hashing import (
    Action,
    UnderlyingFunction,
    hash_string,
    random_function,
    transcript,
)
from edlsh_store.lsh.model import Mark
from edlsh_store.lsh.theory import (
    collision_bounds,
    collision_probability,
    guaranteed_recall,
    paper_p,
    paper_steps,
    paper_top_radius,
    repetitions,
)
from edlsh_store.lsh.walks import Move, apply_transformation, grid_walk, transformation

__all__ = [
    "Action",
    "Mark",
    "Move",
    "UnderlyingFunction",
    "apply_transformation",
    "collision_bounds",
    "collision_probability",
    "grid_walk",
    "guaranteed_recall",
    "hash_string",
    "paper_p",
    "paper_steps",
    "paper_top_radius",
    "random_function",
    "repetitions",
    "transcript",
    "transformation",
]
