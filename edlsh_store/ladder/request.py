"""What a query asks for, apart from its text."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from edlsh_store import kernel
from edlsh_store.settings import Metric

UNBOUNDED = 1 << 26
"""Above any distance."""

Goal = Literal["within", "nearest", "any", "completions", "occurrences", "mentions"]


class Condition(NamedTuple):
    """What a record must hold in one of `Settings.indexed_fields`."""

    field: int
    digests: bytes | None
    """The values allowed, in ascending order. None means that of the pair's other record."""


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Request:
    """Checked options, made by `intake.requests`. Every layer, down to the kernel, takes it whole.

    What is prepared for a request is cached by its identity.
    """

    goal: Goal
    metric: Metric
    radius: int
    recall: float = 1.0
    limit: int = 0
    """0 means none."""
    ties: bool = False
    c: float = 1.0
    share: tuple[int, int] = (0, 0)
    """One less the least similarity, as an exact fraction. (0, 0) means that none is asked for."""
    conditions: tuple[Condition, ...] = ()
    slips: kernel.Slips | None = None
    """If given, the `limit` nearest are ranked by these costs, and the first `suggested` kept."""
    suggested: int = 0
    by_words: bool = False
    """Whether a match may start at any word: always for mentions, and if asked for completions."""
    to_end: bool = False
    """Whether a completion must match all the rest of its string."""
    edits_from: tuple[int, ...] = ()
    """For mentions, in ascending order."""
    overlaps: bool = False
    drops_punctuation: bool = False
    sorts_words: bool = False
    """These two tell how the index folds words, which for mentions the kernel does to each span."""
