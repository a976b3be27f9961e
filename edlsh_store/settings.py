"""The settings that an index is created with, and keeps."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Literal, TypedDict, get_args

from edlsh_store.errors import InvalidTypeError
from edlsh_store.support.arguments import (
    approximation,
    describe,
    distinct_names,
    flag,
    one_of,
    probability,
    text_argument,
    whole_number,
)

Method = Literal["auto", "lsh", "paper", "exact"]
NormalForm = Literal["NFC", "NFD", "NFKC", "NFKD"]
Metric = Literal["levenshtein", "osa", "indel", "hamming"]
Fold = Literal["accents", "punctuation", "word_order"]
Prefixes = bool | Literal["words"]
Linkage = Literal["single", "directional", "centroid"]

LARGEST_MAX_RADIUS = 64
LONGEST_TEXT = 100_000
"""In code points: the limit on a query, and on a stored text without `substrings=True`."""
LONGEST_DOCUMENT = 16_000_000
"""The limit on a stored text with it."""
FIRST_SETTINGS = {
    *("max_radius", "recall", "method", "normalize", "casefold", "seed", "bytes_per_string"),
    *("c", "expected_size", "max_plan_bytes"),
}
"""The settings of format 1."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The stored arguments of `Index.create`, checked."""

    max_radius: int = 3
    recall: float = 0.99
    method: Method = "auto"
    normalize: NormalForm | None = "NFC"
    casefold: bool = False
    seed: int = 0
    bytes_per_string: int = 2048
    c: float = 2.0
    expected_size: int | None = None
    max_plan_bytes: int = 4 << 30
    metric: Metric = "levenshtein"
    fold: tuple[Fold, ...] = ()
    """In the order in which they apply, however they were given."""
    weight_field: str | None = None
    filter_fields: tuple[str, ...] = ()
    """Sorted, however they were given."""
    unique_field: str | None = None
    prefixes: Prefixes = False
    substrings: bool = False

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "max_radius": whole_number("max_radius", self.max_radius, 0, LARGEST_MAX_RADIUS),
            "recall": probability("recall", self.recall),
            "method": one_of("method", self.method, get_args(Method)),
            "normalize": one_of("normalize", self.normalize, (*get_args(NormalForm), None)),
            "casefold": flag("casefold", self.casefold),
            "seed": whole_number("seed", self.seed, 0, 2**64 - 1),
            "bytes_per_string": _size("bytes_per_string", self.bytes_per_string),
            "c": approximation(self.c),
            "max_plan_bytes": _size("max_plan_bytes", self.max_plan_bytes),
            "metric": one_of("metric", self.metric, get_args(Metric)),
            "fold": _folds(self.fold),
            "weight_field": _field("weight_field", self.weight_field),
            "filter_fields": tuple(sorted(distinct_names("filter_fields", self.filter_fields))),
            "unique_field": _field("unique_field", self.unique_field),
            "prefixes": _prefixes(self.prefixes),
            "substrings": flag("substrings", self.substrings),
        }
        if self.expected_size is not None:
            checked["expected_size"] = _size("expected_size", self.expected_size)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def indexed_fields(self) -> tuple[str, ...]:
        """The payload fields that records can be found by: the filters, and the unique one."""
        unique = self.unique_field
        already_listed = unique is None or unique in self.filter_fields
        return self.filter_fields if already_listed else (*self.filter_fields, str(unique))


class SettingsArguments(TypedDict, total=False):
    """The settings as keywords, of which only those given are held against a stored index."""

    max_radius: int
    recall: float
    method: Method
    normalize: NormalForm | None
    casefold: bool
    seed: int
    bytes_per_string: int
    c: float
    expected_size: int | None
    max_plan_bytes: int
    metric: Metric
    fold: Iterable[Fold]
    weight_field: str | None
    filter_fields: Iterable[str]
    unique_field: str | None
    prefixes: Prefixes
    substrings: bool


def settings_from(given: SettingsArguments) -> Settings:
    """Check keywords, and fill in the defaults."""
    known = [field.name for field in fields(Settings)]
    for name in given:
        if name not in known:
            raise InvalidTypeError(f"there is no setting {name}; there are {', '.join(known)}")
    arguments: dict[str, Any] = dict(given)
    return Settings(**arguments)


def stored_form(settings: Settings) -> dict[str, Any]:
    """Return the settings for a manifest. Those that format 1 lacks are left out if at defaults."""
    return {
        field.name: value
        for field in fields(settings)
        if (value := getattr(settings, field.name)) != field.default or field.name in FIRST_SETTINGS
    }


def _size(name: str, value: object) -> int:
    return whole_number(name, value, 1, 2**63 - 1)


def _field(name: str, value: object) -> str | None:
    return None if value is None else text_argument(name, value)


def _prefixes(value: object) -> Prefixes:
    if isinstance(value, bool):
        return value
    if isinstance(value, str) and value == "words":
        return "words"
    raise InvalidTypeError(f'prefixes must be True or False, or "words", not {describe(value)}')


def _folds(given: object) -> tuple[str, ...]:
    chosen = [one_of("fold", fold, get_args(Fold)) for fold in distinct_names("fold", given)]
    return tuple(fold for fold in get_args(Fold) if fold in chosen)
