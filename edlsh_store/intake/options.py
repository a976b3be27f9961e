"""The options of queries, checked and in the form that the ladder takes."""

import sys

from edlsh_store.ladder.queries import UNBOUNDED, Nearest
from edlsh_store.support.arguments import (
    Progress,
    approximation,
    probability,
    reporter,
    whole_number,
)
from edlsh_store.support.parallel import worker_count


def radius(value: object, name: str = "radius") -> int:
    if type(value) is int and 0 <= value <= UNBOUNDED:
        return value
    return min(whole_number(name, value), UNBOUNDED)


def recall(value: object) -> float | None:
    return None if value is None else probability("recall", value)


def limit(value: object) -> int:
    """Return the limit, or 0 for none."""
    return 0 if value is None else min(whole_number("limit", value, 1), sys.maxsize)


def nearest(k: object, max_distance: object, c: object, least_recall: object) -> Nearest:
    return Nearest(
        min(whole_number("k", k, 1), sys.maxsize),
        UNBOUNDED if max_distance is None else radius(max_distance, "max_distance"),
        approximation(c),
        recall(least_recall),
    )


def pace(workers: object, progress: Progress | None) -> tuple[int, Progress]:
    return worker_count(workers), reporter(progress)
