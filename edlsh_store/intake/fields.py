"""The payload fields that an index orders, filters and identifies its records by."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from edlsh_store.errors import InvalidTypeError, InvalidValueError
from edlsh_store.ladder.request import Condition
from edlsh_store.segments.fields import ABSENT, DIGEST_TYPE, digest
from edlsh_store.settings import Settings
from edlsh_store.support.arguments import describe, distinct_names, text_argument
from edlsh_store.support.arrays import Digests, Floats
from edlsh_store.support.sorting import sorted_in_steps

# Narrower than float(), which also takes "nan", "1_000" and other scripts' digits.
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_NO_FIELDS: dict[str, Any] = {}

# Filter values repeat, and hashing one takes several times as long as finding it here.
_common_digest = lru_cache(maxsize=4096, typed=True)(digest)


class FieldReader:
    """Collects the weights and the indexed values of payloads, as they come."""

    def __init__(self, settings: Settings) -> None:
        self._weight_field, self._unique_field = settings.weight_field, settings.unique_field
        self._fields = settings.indexed_fields
        self._weights: list[float] = []
        self._digests: list[bytes] = []
        self.is_needed = bool(self._fields) or self._weight_field is not None

    def read(self, name: str, payload: object) -> None:
        """Take note of one record. A payload that is no map has no fields."""
        values = payload if isinstance(payload, dict) else _NO_FIELDS
        if self._weight_field is not None:
            self._weights.append(_weight(name, self._weight_field, values.get(self._weight_field)))
        for field in self._fields:
            value = values.get(field)
            if field == self._unique_field:
                if value is None or (isinstance(value, str) and not value):
                    raise InvalidValueError(f"{name} has no value in the unique field {field!r}")
                self._digests.append(unique_digest(name, field, value))
            elif value is None:
                self._digests.append(ABSENT)
            else:
                self._digests.append(_filter_digest(name, field, value))

    def take(self) -> tuple[Floats | None, Digests | None]:
        """Return the `weights` and `digests` of a batch, for the records read since the last."""
        weights = None if self._weight_field is None else np.array(self._weights, np.float64)
        digests = None
        if self._fields:
            joined = np.frombuffer(b"".join(self._digests), DIGEST_TYPE)
            digests = joined.reshape(-1, len(self._fields))
        self._weights, self._digests = [], []
        return weights, digests


def unique_digest(name: str, field: str, value: object) -> bytes:
    plain = _plain(name, value)
    if plain is None or isinstance(plain, bool):
        raise InvalidTypeError(
            f"{name} has {describe(value)} for the unique field {field!r}, "
            "which takes text or an integer"
        )
    return digest(plain)


def conditions(settings: Settings, where: object, same: object = None) -> tuple[Condition, ...]:
    """Check the keywords of these names."""
    found = []
    if where is not None:
        if not isinstance(where, Mapping):
            raise InvalidTypeError(f"where must map fields to values, not {describe(where)}")
        for field, allowed in where.items():
            number = _filter_number(settings, "where", field)
            if isinstance(allowed, str | bytes | Mapping) or not isinstance(allowed, Iterable):
                digests = _filter_digest("where", field, allowed)
            else:
                each = {_filter_digest("where", field, value) for value in allowed}
                digests = b"".join(map(b"".join, sorted_in_steps(each)))
            found.append(Condition(number, digests))
    if same is not None:
        for field in distinct_names("same", same):
            found.append(Condition(_filter_number(settings, "same", field), None))
    return tuple(found)


def _filter_number(settings: Settings, keyword: str, field: object) -> int:
    if field not in settings.filter_fields:
        declared = ", ".join(map(repr, settings.filter_fields)) or "none"
        raise InvalidValueError(
            f"{keyword} names the field {field!r}, which is not among the index's filter_fields "
            f"({declared}); they are declared when it is created"
        )
    return settings.filter_fields.index(field)


def _filter_digest(name: str, field: str, value: object) -> bytes:
    plain = _plain(name, value)
    if plain is None:
        raise InvalidTypeError(
            f"{name} has {describe(value)} for the filter field {field!r}, "
            "which takes text, an integer or a boolean"
        )
    is_long = isinstance(plain, str) and len(plain) > 100
    return digest(plain) if is_long else _common_digest(plain)


def _plain(name: str, value: object) -> str | int | None:
    """Return text, an integer or a boolean as Python's own, and None for anything else."""
    if isinstance(value, str):
        return value if value.isascii() else text_argument(name, value)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    is_integer = isinstance(value, int | np.integer) and not isinstance(value, np.timedelta64)
    return int(value) if is_integer else None  # type: ignore[call-overload]


def _weight(name: str, field: str, value: Any) -> float:
    if value is None or (isinstance(value, str) and not (value := value.strip())):
        return 0.0
    if isinstance(value, str):
        is_number = _NUMBER.fullmatch(value) is not None
    else:
        is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    if is_number and math.isfinite(weight := float(value)):
        return weight
    error = InvalidValueError if is_number or isinstance(value, str) else InvalidTypeError
    raise error(
        f"{name} has {describe(value)} for the weight field {field!r}, "
        "which takes a finite number, or text that spells one"
    )
