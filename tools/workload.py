"""What the tools that try to break an index share: small limits, and strings made from a seed."""

import multiprocessing
import os
import random
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from unittest.mock import patch

from edlsh_store import Index
from edlsh_store.access import detached
from edlsh_store.kernel import _native
from edlsh_store.ladder import cuts, pieces, plan
from edlsh_store.segments import batch, build, merge_policy
from edlsh_store.segments.manifest import Manifest
from edlsh_store.storage.plumbing import writers

PROCESSES = multiprocessing.get_context("fork" if hasattr(os, "fork") else "spawn")
"""Forking is quicker, where there is a choice."""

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
def every_layout() -> Iterator[None]:
    """Give a few strings balanced cuts, and each layout of pieces for some of their lengths."""
    bare, shared, separate = pieces._LAYOUTS
    ranges = [(0, 8, separate), (9, 29, shared), (30, None, bare)]
    with (
        patch.multiple(cuts, FEWEST_ROWS=4, _CELLS_PER_SYMBOL=1000),
        patch.object(pieces, "_ranges", lambda *_: ranges),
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


def legacy_index(location: Any, **settings: Any) -> Index:
    """Return an empty index as release 1.1.0 creates it."""
    new = Manifest.new
    with patch.object(Manifest, "new", lambda settings: replace(new(settings), is_legacy=True)):
        return Index.create(location, **settings)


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
