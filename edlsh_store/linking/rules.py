"""The keywords of a link or a dedupe, checked and with their defaults."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, cast, get_args

import numpy as np
from numpy.typing import NDArray

from edlsh_store.access.locations import refuse_contradictions
from edlsh_store.errors import InvalidTypeError
from edlsh_store.intake.requests import Requests
from edlsh_store.linking.cells import field_value, is_collection
from edlsh_store.settings import Fold, Settings, SettingsArguments, settings_from
from edlsh_store.support.arguments import describe, distinct_names
from edlsh_store.support.arrays import Integers

DEFAULT_SIMILARITY = 0.85

_TOKEN_SORT_RATIO = {"metric": "indel", "casefold": True, "fold": get_args(Fold)}
# Rungs for larger radii take longer to build than they save in one job.
_LARGEST_INDEXED_RADIUS = 4


@dataclass(frozen=True, kw_only=True)
class Rules:
    """What makes two rows match."""

    settings: Settings
    radius: int | None
    min_similarity: float | None
    where: Mapping[str, list[Any]]
    same: tuple[str, ...]
    workers: int

    @property
    def fields(self) -> tuple[str, ...]:
        """The columns that the searched side must have, beside its text."""
        named = (self.settings.weight_field, *self.settings.indexed_fields)
        return tuple(dict.fromkeys(name for name in named if name is not None))

    def keywords(self) -> dict[str, Any]:
        """Return the arguments that `search_many` and `clusters` share."""
        return {
            "radius": self.radius,
            "min_similarity": self.min_similarity,
            "metric": self.settings.metric,
            "recall": self.settings.recall,
            "where": self.where or None,
            "workers": self.workers,
        }

    def similarities(
        self, distances: Integers, lengths: Integers, other_lengths: Integers
    ) -> NDArray[np.float64]:
        """Return the similarity of each pair of keys."""
        combine = np.add if self.settings.metric == "indel" else np.maximum
        similarities: NDArray[np.float64] = 1 - distances / combine(lengths, other_lengths).clip(1)
        return similarities


def rules_from(
    stored: Settings | None,
    *,
    radius: int | None = None,
    min_similarity: float | None = None,
    where: object = None,
    same: object = None,
    workers: int = 1,
    **given: Any,
) -> Rules:
    """Check the keywords. `stored` are the settings of the index to search, if there is one."""
    if radius is None and min_similarity is None:
        min_similarity = DEFAULT_SIMILARITY
    # A wrong one should not cost the wait for an index.
    Requests(Settings()).within(radius, min_similarity, None, None, None, ())
    conditions, agreeing = _conditions(where), distinct_names("same", same)
    for name in ("metric", "recall"):
        if name in given and given[name] is None:
            del given[name]
    settings = (
        _for_tables(given, radius, (*conditions, *agreeing))
        if stored is None
        else _for_index(given, stored)
    )
    return Rules(
        settings=settings,
        radius=radius,
        min_similarity=min_similarity,
        where=conditions,
        same=agreeing,
        workers=workers,
    )


def _conditions(where: object) -> dict[str, list[Any]]:
    if where is None:
        return {}
    if not isinstance(where, Mapping):
        raise InvalidTypeError(f"where must map columns to values, not {describe(where)}")
    return {name: _allowed(wanted) for name, wanted in where.items()}


def _allowed(wanted: Any) -> list[Any]:
    """A null among several values agrees with nothing. The index refuses one that is alone."""
    if not is_collection(wanted):
        return [field_value(wanted)]
    return [value for value in map(field_value, wanted) if value is not None]


def _for_tables(given: dict[str, Any], radius: int | None, filters: tuple[str, ...]) -> Settings:
    defaults: dict[str, Any] = dict(_TOKEN_SORT_RATIO)
    if "method" not in given and "recall" not in given:
        defaults["recall"] = 1.0
    defaults["max_radius"] = min(_LARGEST_INDEXED_RADIUS, np.inf if radius is None else radius)
    settings = settings_from(cast(SettingsArguments, defaults | given))
    return replace(settings, filter_fields=(*settings.filter_fields, *filters))


def _for_index(given: dict[str, Any], stored: Settings) -> Settings:
    as_stored = {field.name: getattr(stored, field.name) for field in fields(stored)}
    settings = settings_from(cast(SettingsArguments, as_stored | given))
    # A query can override these two, and no other.
    fixed = {name: value for name, value in given.items() if name not in ("metric", "recall")}
    refuse_contradictions(stored, settings, fixed)
    return settings
