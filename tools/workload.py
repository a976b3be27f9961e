"""What the tools that try to break an index share: small limits, and strings made from a seed."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from unittest.mock import patch

from edlsh_store.access import detached
from edlsh_store.kernel import _native
from edlsh_store.ladder import plan
from edlsh_store.segments import batch, build, merge_policy
from edlsh_store.storage.plumbing import writers

_ALPHABET = "abcdefghé東😀"
_FAMILY = 4


@contextmanager
def small_limits(
    *, scanned_rows: int, part_rows: int, part_bytes: int = 1 << 28, stage_bytes: int
) -> Iterator[None]:
    """Make a few strings reach what otherwise takes millions: tables, parts, slices, staging."""
    with (
        patch.object(plan, "SCANNED_ROWS", scanned_rows),
        patch.multiple(batch, PART_ROWS=part_rows, PART_BYTES=part_bytes),
        patch.multiple(merge_policy, SEGMENT_PARTS=3, FINENESS=2),
        patch.object(detached, "STEP_BYTES", stage_bytes // 8),
        patch.object(build, "SLICE_ROWS", part_rows),
        patch.object(writers, "STAGE_BYTES", stage_bytes),
    ):
        yield


@contextmanager
def tiny_budgets(work: int = 1) -> Iterator[None]:
    """Make the kernel pause after every `work` nanoseconds, and end each batch as soon."""
    before = _native.swap_budgets(work, work, work, work)
    try:
        yield
    finally:
        _native.swap_budgets(*before)


def related_texts(seed: int, count: int) -> list[str]:
    """Return shuffled families of near neighbours: short and long, ASCII and not."""
    rng = random.Random(seed)
    texts: list[str] = []
    while len(texts) < count:
        alphabet = rng.choice([_ALPHABET, _ALPHABET[:8]])
        symbols = rng.choices(alphabet, k=rng.choice([2, 7, 12, 20, 30, 70]))
        for _ in range(_FAMILY):
            texts.append("".join(symbols))
            at = rng.randrange(len(symbols) + 1)
            symbols[at : at + rng.randrange(2)] = rng.choices(alphabet, k=rng.randrange(2))
    rng.shuffle(texts)
    return texts[:count]
