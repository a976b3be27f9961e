"""Names the columns of a result, so that no column of the user's tables is lost to a clash."""

from collections.abc import Collection, Sequence
from typing import Any

SCORES = ("distance", "similarity")
CLUSTER = "cluster"


def linked_names(left: Sequence[Any], right: Sequence[Any]) -> tuple[list[Any], list[Any]]:
    """Return the names that the two tables' columns have in a link, before the scores."""
    left_names = _avoiding(left, SCORES, "_left", right)
    return left_names, _avoiding(right, (*left_names, *SCORES), "_right")


def deduped_names(names: Sequence[Any]) -> list[Any]:
    """Return the names that a table's columns have beside the cluster."""
    return _avoiding(names, (CLUSTER,), "_original")


def _avoiding(
    names: Sequence[Any], reserved: Collection[Any], suffix: str, others: Collection[Any] = ()
) -> list[Any]:
    taken = {*names, *reserved, *others}
    chosen = []
    for name in names:
        if name in reserved:
            while name in taken:
                name = f"{name}{suffix}"
            taken.add(name)
        chosen.append(name)
    return chosen
