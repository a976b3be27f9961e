"""The public `Costs`: its checks, its built-in prices and its JSON."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple, Self

from edlsh_store.costs.learning import UNSEEN_SCALE, Slip, counted_costs
from edlsh_store.errors import InvalidTypeError, InvalidValueError
from edlsh_store.support.arguments import describe, real_number, text_argument

_LARGEST_COST = 10**9
"""Sums of costs then stay finite, and keep their small differences."""


class Prices(NamedTuple):
    """The built-in slips, in the kernel's order."""

    edit: float = 10
    omission: float = 7
    swap: float = 7
    doubling: float = 4
    vowel: float = 7
    variant: float = 4
    """The right letter, in another case or with other accents."""
    first_letter: float = 2
    weight: float = 0.7
    """What is taken off for each unit of the natural logarithm of a string's weight."""


class Costs:
    """What each slip costs. An ordinary edit costs 10, and likelier ones less.

    `edits` maps (typed, meant), each of up to two symbols, to a cost that adds a slip or replaces
    a built-in one: `Costs(edits={("rn", "m"): 3})`. It is immutable, and pickles.
    """

    __module__ = "edlsh_store"  # Pickles name the public module, which never moves.
    __slots__ = ("_edits", "_hash", "_scale")
    _edits: Mapping[Slip, float]
    _hash: int
    _scale: float
    """Multiplies the built-in slips. Those that examples never showed are rarer than they say."""

    def __new__(cls, edits: Mapping[Slip, float] | None = None) -> Self:
        if edits is not None and not isinstance(edits, Mapping):
            raise InvalidTypeError(f"edits must map (typed, meant) to costs, not {describe(edits)}")
        return cls._of((edits or {}).items(), 1.0)

    @classmethod
    def _of(cls, edits: Iterable[tuple[object, object]], scale: float) -> Self:
        checked: dict[Slip, float] = {}
        for slip, cost in sorted(_checked(*edit) for edit in edits):
            if checked.setdefault(slip, cost) != cost:
                raise InvalidValueError(f"the edit {slip!r} is listed with two different costs")
        self = object.__new__(cls)
        object.__setattr__(self, "_edits", MappingProxyType(checked))
        object.__setattr__(self, "_scale", scale)
        object.__setattr__(self, "_hash", hash((scale, *checked.items())))
        return self

    @classmethod
    def learn(cls, pairs: Iterable[tuple[str, str]]) -> Self:
        """Count the slips in (typed, meant) words. It takes some thousands to beat the default."""
        return cls._of(counted_costs(pairs).items(), UNSEEN_SCALE)

    @property
    def edits(self) -> Mapping[Slip, float]:
        """The slips that were given or learnt."""
        return self._edits

    def to_json(self) -> str:
        """Return a document that `from_json` and the command's `--costs` read."""
        import json

        lines = (
            json.dumps([*slip, cost], ensure_ascii=False) for slip, cost in self._edits.items()
        )
        edits = ",".join(f"\n  {line}" for line in lines)
        return f'{{"scale": {self._scale!r}, "edits": [{edits}\n]}}\n'

    @classmethod
    def from_json(cls, document: str | bytes) -> Self:
        """Read `{"edits": [[typed, meant, cost], ...]}`, which may also have a `"scale"`."""
        import json

        if not isinstance(document, str | bytes):
            raise InvalidTypeError(f"the document must be JSON text, not {describe(document)}")
        try:
            body = json.loads(
                document.removeprefix("\ufeff") if isinstance(document, str) else document
            )
        except (ValueError, RecursionError) as error:
            raise InvalidValueError(f"the costs are not JSON: {error}") from None
        if not isinstance(body, dict) or not isinstance(edits := body.get("edits"), list):
            raise InvalidValueError('the costs must be {"edits": [[typed, meant, cost], ...]}')
        if unknown := body.keys() - {"edits", "scale"}:
            raise InvalidValueError(
                f'the costs have {min(unknown)!r}, but take only "edits" and "scale"'
            )
        for edit in edits:
            if not isinstance(edit, list) or len(edit) != 3:
                raise InvalidValueError(
                    f"an edit must be [typed, meant, cost], not {describe(edit)}"
                )
        scale = _cost("the scale", body.get("scale", 1))
        return cls._of((((typed, meant), cost) for typed, meant, cost in edits), scale)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Costs cannot be changed; make another")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Costs):
            return NotImplemented
        return (self._scale, self._edits) == (other._scale, other._edits)

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_json, (self.to_json(),)

    def __repr__(self) -> str:
        if len(self._edits) > 20 or self._scale != 1:
            return f"<Costs of {len(self._edits):,} slips>"
        return f"Costs(edits={dict(self._edits)})" if self._edits else "Costs()"


def prices_of(costs: Costs) -> Prices:
    *slips, first_letter, weight = Prices()
    return Prices._make([*(costs._scale * price for price in slips), first_letter, weight])


def _checked(slip: object, cost: object) -> tuple[Slip, float]:
    if not isinstance(slip, tuple) or len(slip) != 2:
        raise InvalidTypeError(f"an edit must be a pair (typed, meant), not {describe(slip)}")
    typed, meant = (text_argument(f"each side of the edit {slip!r}", side) for side in slip)
    if max(len(typed), len(meant)) > 2:
        raise InvalidValueError(f"the edit {slip!r} has a side of more than two code points")
    if typed == meant:
        raise InvalidValueError(f"the edit {slip!r} changes nothing")
    return (typed, meant), _cost(f"the cost of the edit {slip!r}", cost)


def _cost(name: str, value: object) -> float:
    return real_number(name, value, 0, _LARGEST_COST)
