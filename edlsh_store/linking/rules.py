"""The keywords of a link or a dedupe, checked and with their defaults."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, cast, get_args

import numpy as np
from numpy.typing import NDArray

from edlsh_store.access.locations import refuse_contradictions
from edlsh_store.errors import InvalidTypeError, InvalidValueError
from edlsh_store.intake.requests import Requests
from edlsh_store.linking.cells import field_value, is_collection
from edlsh_store.settings import Fold, Settings, SettingsArguments, settings_from
from edlsh_store.support.arguments import as_typed, describe, distinct_names, one_of
from edlsh_store.support.arrays import Floats, Integers

Score = Literal["edits", "words"]
Job = Literal["link", "dedupe"]

DEFAULT_SIMILARITY = 0.85
DEFAULT_WORD_SIMILARITY: dict[Job, float] = {"link": 0.5, "dedupe": 0.7}
COMPARING_SETTINGS = ("metric", "casefold", "fold", "normalize", "weight_field", "recall")
"""The settings that bear on a result. The others only tune a temporary index."""

_TOKEN_SORT_RATIO = {"metric": "indel", "casefold": True, "fold": get_args(Fold)}
# Rungs for larger radii take longer to build than they save in one job.
_LARGEST_INDEXED_RADIUS = 4


@dataclass(frozen=True, kw_only=True)
class Rules:
    """What makes two rows match."""

    score: Score
    settings: Settings
    letters: Settings
    """How a text is folded before it is cut into words."""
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

    @property
    def least_word_score(self) -> float:
        assert self.min_similarity is not None
        return as_typed(self.min_similarity)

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
    ) -> Floats:
        """Return the similarity of each pair of keys."""
        return 1 - distances / self.symbols(lengths, other_lengths)

    def symbols(self, lengths: Integers, other_lengths: Integers) -> Integers:
        """Return what the similarity of each pair of keys divides their distance by."""
        combine = np.add if self.settings.metric == "indel" else np.maximum
        symbols: Integers = combine(lengths, other_lengths).clip(1)
        return symbols

    def ranking(self, distances: Integers, similarities: Floats) -> NDArray[Any]:
        """Return what matches are ranked by. The least is the best."""
        return distances if self.min_similarity is None else -similarities


def rules_from(
    stored: Settings | None,
    job: Job = "link",
    /,
    *,
    score: Score = "edits",
    radius: int | None = None,
    min_similarity: float | None = None,
    where: object = None,
    same: object = None,
    workers: int = 1,
    **given: Any,
) -> Rules:
    """Check the keywords. `stored` are the settings of the index to search, if there is one."""
    by_words = one_of("score", score, get_args(Score)) == "words"
    if radius is None and min_similarity is None:
        min_similarity = DEFAULT_WORD_SIMILARITY[job] if by_words else DEFAULT_SIMILARITY
    # This refuses a wrong radius or similarity before any time goes into building an index.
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
    if by_words:
        _refuse_for_words(radius, settings, given if stored is None else {})
    return Rules(
        score=score,
        settings=settings,
        letters=_letters(settings, given),
        radius=radius,
        min_similarity=min_similarity,
        where=conditions,
        same=agreeing,
        workers=workers,
    )


def _refuse_for_words(radius: int | None, settings: Settings, given: Mapping[str, Any]) -> None:
    if radius is not None:
        raise InvalidValueError(
            "a radius counts edits, so it cannot bound a score by words; give a least similarity"
        )
    if settings.metric == "hamming":
        raise InvalidValueError(
            "texts that match by words may differ in length, and then have no Hamming distance; "
            "give another metric"
        )
    if tuning := [name for name in given if name not in COMPARING_SETTINGS]:
        raise InvalidValueError(
            f"{tuning[0]} is a setting of the temporary index, which a score by words does not "
            "use; leave it out"
        )


def _letters(settings: Settings, given: Mapping[str, Any]) -> Settings:
    """Words ignore case and accents unless the call says otherwise, even if an index does not."""
    keeps_accents = "fold" in given and "accents" not in settings.fold
    return Settings(
        normalize=settings.normalize,
        casefold=given.get("casefold", True),
        fold=() if keeps_accents else ("accents",),
        substrings=settings.substrings,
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
