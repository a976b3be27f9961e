"""The settings that an index is created with, and keeps."""

from dataclasses import dataclass, fields
from typing import Any, Literal, TypedDict, get_args

from edlsh_store.errors import InvalidTypeError, InvalidValueError
from edlsh_store.support.arguments import approximation, describe, flag, probability, whole_number

Method = Literal["auto", "lsh", "paper", "exact"]
NormalForm = Literal["NFC", "NFD", "NFKC", "NFKD"]

LARGEST_MAX_RADIUS = 64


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

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "max_radius": whole_number("max_radius", self.max_radius, 0, LARGEST_MAX_RADIUS),
            "recall": probability("recall", self.recall),
            "method": _one_of("method", self.method, get_args(Method)),
            "normalize": _one_of("normalize", self.normalize, (*get_args(NormalForm), None)),
            "casefold": flag("casefold", self.casefold),
            "seed": whole_number("seed", self.seed, 0, 2**64 - 1),
            "bytes_per_string": _size("bytes_per_string", self.bytes_per_string),
            "c": approximation(self.c),
            "max_plan_bytes": _size("max_plan_bytes", self.max_plan_bytes),
        }
        if self.expected_size is not None:
            checked["expected_size"] = _size("expected_size", self.expected_size)
        for name, value in checked.items():
            object.__setattr__(self, name, value)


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


def settings_from(given: SettingsArguments) -> Settings:
    """Check keywords, and fill in the defaults."""
    known = [field.name for field in fields(Settings)]
    for name in given:
        if name not in known:
            raise InvalidTypeError(f"there is no setting {name}; there are {', '.join(known)}")
    return Settings(**given)


def _size(name: str, value: object) -> int:
    return whole_number(name, value, 1, 2**63 - 1)


def _one_of(name: str, value: object, choices: tuple[str | None, ...]) -> str | None:
    for choice in choices:
        if value is choice or (isinstance(value, str) and value == choice):
            return choice
    raise InvalidValueError(
        f"{name} must be one of {', '.join(map(repr, choices))}, not {describe(value)}"
    )
