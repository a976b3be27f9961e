"""The options of each kind of query, checked and gathered into a `Request`."""

import sys

from edlsh_store.ladder.request import UNBOUNDED, Request
from edlsh_store.support.arguments import approximation, probability, whole_number


def within(radius: object, recall: object, limit: object = None) -> Request:
    """Ask for the strings within a radius."""
    count = 0 if limit is None else _count("limit", limit)
    return Request(radius=_distance("radius", radius), recall=_recall(recall), limit=count)


def near(radius: object, c: object, recall: object) -> Request:
    return Request(
        radius=_distance("radius", radius), c=approximation(c), recall=_recall(recall), limit=1
    )


def nearest(k: object, max_distance: object, c: object, recall: object) -> Request:
    return Request(
        limit=_count("k", k),
        radius=UNBOUNDED if max_distance is None else _distance("max_distance", max_distance),
        c=approximation(c),
        recall=_recall(recall),
    )


def _distance(name: str, value: object) -> int:
    return min(whole_number(name, value), UNBOUNDED)


def _count(name: str, value: object) -> int:
    return min(whole_number(name, value, 1), sys.maxsize)


def _recall(value: object) -> float | None:
    return None if value is None else probability("recall", value)
