"""The options of each kind of query, checked and gathered into a `Request`."""

import fractions
import operator
import sys
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar, cast, get_args

from edlsh_store import kernel
from edlsh_store.costs import Costs
from edlsh_store.errors import InvalidTypeError, InvalidValueError
from edlsh_store.intake.slips import slips_of
from edlsh_store.ladder.request import UNBOUNDED, Condition, Request
from edlsh_store.settings import Metric, Settings
from edlsh_store.support.arguments import (
    approximation,
    as_typed,
    describe,
    flag,
    one_of,
    probability,
    real_number,
    whole_number,
)

Conditions = tuple[Condition, ...]
Builder = TypeVar("Builder", bound=Callable[..., Request])

# A similarity is read as the nearest fraction with no larger a denominator: 0.85 as 17/20.
_LARGEST_DENOMINATOR = 10**8
# The likeliest string is nearly always among so many of the nearest.
_FEWEST_RANKED = 20


def _remembered(cached: Callable[..., Request], build: Builder) -> Builder:
    """Give the same object for the same options, so that they are checked and prepared once."""

    def call(*options: Any) -> Request:
        try:
            return cached(build, *options)
        except TypeError:
            # An option that cannot be hashed gets its own error, or is good after all.
            return build(*options)

    return cast(Builder, kernel.Memo(call))


class Requests:
    """Makes the requests for one index. Options are passed by position."""

    def __init__(self, settings: Settings) -> None:
        checks = _Checks(settings)
        # One cache serves every kind, since making seven would slow the opening of an index.
        cached = lru_cache(maxsize=512, typed=True)(operator.call)
        self.within = _remembered(cached, checks.within)
        self.near = _remembered(cached, checks.near)
        self.nearest = _remembered(cached, checks.nearest)
        self.suggestions = _remembered(cached, checks.suggestions)
        self.completions = _remembered(cached, checks.completions)
        self.mentions = _remembered(cached, checks.mentions)
        self.occurrences = _remembered(cached, checks.occurrences)


class _Checks:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def within(
        self,
        radius: object,
        min_similarity: object,
        limit: object,
        recall: object,
        metric: object,
        conditions: Conditions,
    ) -> Request:
        if radius is None and min_similarity is None:
            raise InvalidTypeError("give a radius, which is an integer, or min_similarity, or both")
        return Request(
            goal="within",
            radius=UNBOUNDED if radius is None else _distance("radius", radius),
            share=(0, 0) if min_similarity is None else _share(min_similarity),
            limit=0 if limit is None else _count("limit", limit),
            recall=self._recall(recall),
            metric=self._metric(metric),
            conditions=conditions,
        )

    def near(
        self, radius: object, c: object, recall: object, metric: object, conditions: Conditions
    ) -> Request:
        return Request(
            goal="any",
            radius=_distance("radius", radius),
            c=approximation(c),
            limit=1,
            recall=self._recall(recall),
            metric=self._metric(metric),
            conditions=conditions,
        )

    def nearest(
        self,
        k: object,
        max_distance: object,
        c: object,
        ties: object,
        recall: object,
        metric: object,
        conditions: Conditions,
    ) -> Request:
        return Request(
            goal="nearest",
            limit=_count("k", k),
            radius=UNBOUNDED if max_distance is None else _distance("max_distance", max_distance),
            c=approximation(c),
            ties=flag("ties", ties),
            recall=self._recall(recall),
            metric=self._metric(metric),
            conditions=conditions,
        )

    def suggestions(
        self, k: object, max_distance: object, costs: object, conditions: Conditions
    ) -> Request:
        if costs is not None and not isinstance(costs, Costs):
            raise InvalidTypeError(
                f"costs must be a Costs, not {describe(costs)}; write Costs(edits=...)"
            )
        suggested = _count("k", k)
        return Request(
            goal="nearest",
            limit=min(max(_FEWEST_RANKED, 2 * suggested), sys.maxsize),
            radius=UNBOUNDED if max_distance is None else _distance("max_distance", max_distance),
            recall=self._settings.recall,
            metric="osa",
            conditions=conditions,
            slips=slips_of(costs or Costs(), self._settings),
            suggested=suggested,
        )

    def completions(
        self,
        radius: object,
        k: object,
        metric: object,
        conditions: Conditions,
        anywhere: object,
        to_end: bool,
    ) -> Request:
        return Request(
            goal="completions",
            radius=_distance("radius", radius),
            limit=_count("k", k),
            metric=self._metric_among("complete", metric, ("levenshtein", "osa")),
            by_words=flag("anywhere", anywhere),
            to_end=to_end,
            conditions=conditions,
        )

    def occurrences(
        self, radius: object, limit: object, metric: object, conditions: Conditions
    ) -> Request:
        metric = "levenshtein" if metric is None else metric
        return Request(
            goal="occurrences",
            radius=_distance("radius", radius),
            limit=0 if limit is None else _count("limit", limit),
            metric=self._metric_among("find", metric, ("levenshtein",)),
            conditions=conditions,
        )

    def mentions(
        self, edits_from: tuple[int, ...], overlaps: object, metric: object, conditions: Conditions
    ) -> Request:
        return Request(
            goal="mentions",
            radius=len(edits_from),
            metric=self._metric(metric),
            conditions=conditions,
            by_words=True,
            edits_from=edits_from,
            overlaps=flag("overlaps", overlaps),
            drops_punctuation="punctuation" in self._settings.fold,
            sorts_words="word_order" in self._settings.fold,
        )

    def _metric_among(self, call: str, value: object, served: tuple[Metric, ...]) -> Metric:
        metric = self._metric(value)
        if metric not in served:
            raise InvalidValueError(
                f"{call} cannot measure by {metric!r}; pass {' or '.join(map(repr, served))} "
                "as the metric"
            )
        return metric

    def _recall(self, value: object) -> float:
        return self._settings.recall if value is None else probability("recall", value)

    def _metric(self, value: object) -> Metric:
        metrics: tuple[Metric, ...] = get_args(Metric)
        return self._settings.metric if value is None else one_of("metric", value, metrics)


def _distance(name: str, value: object) -> int:
    return min(whole_number(name, value), UNBOUNDED)


def _count(name: str, value: object) -> int:
    return min(whole_number(name, value, 1), sys.maxsize)


def _share(min_similarity: Any) -> tuple[int, int]:
    """Return the share of the symbols that may be edits, as a numerator and a denominator."""
    least = real_number("min_similarity", min_similarity, 0)
    if least > 1:
        advice = f"; {least:g}% is {least / 100:g}" if least <= 100 else ""
        raise InvalidValueError(f"min_similarity must be from 0 to 1, not {least:g}{advice}")
    share = 1 - fractions.Fraction(as_typed(min_similarity)).limit_denominator(_LARGEST_DENOMINATOR)
    return share.numerator, share.denominator
