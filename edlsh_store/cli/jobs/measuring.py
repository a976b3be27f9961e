"""Measures recall and speed against the exact answer, for `recall` and `demo`."""

import random
import statistics
import time
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any, NamedTuple

from edlsh_store import Index, Step

_MOST_TIMED = 200


class Measurement(NamedTuple):
    """One radius. The fields are the columns of `edlsh recall`."""

    radius: int
    queries: int
    matches: int
    found: int
    recall: float | None
    guaranteed: float
    search_ms: float
    exact_ms: float
    rungs: str

    @property
    def is_exact(self) -> bool:
        """Whether only rungs that cannot miss a match were used."""
        return "lsh" not in self.rungs.split("+")


def sample_texts(index: Index, count: int, generator: random.Random) -> list[str]:
    """Draw stored strings uniformly, in one pass and without holding the others."""
    positions = sorted(generator.sample(range(len(index)), min(count, len(index))))
    records, texts, passed = iter(index), [], 0
    for position in positions:
        texts.append(next(islice(records, position - passed, None)).text)
        passed = position + 1
    return texts


def misspell(text: str, edits: int, alphabet: str, generator: random.Random) -> str:
    """Insert, delete or replace at random. Edits may cancel, so the distance is at most `edits`."""
    for _ in range(edits):
        kind = generator.choice(("insert", "delete", "replace")) if text else "insert"
        at = generator.randrange(len(text) + (kind == "insert"))
        letter = "" if kind == "delete" else generator.choice(alphabet)
        text = text[:at] + letter + text[at + (kind != "insert") :]
    return text


def measure(
    index: Index,
    queries: Sequence[str],
    radius: int,
    advance: Callable[[], object] = lambda: None,
    **keywords: Any,
) -> Measurement:
    """Answer at least one query both ways. Times are medians, taken once the pages are warm."""
    exactly: dict[str, Any] = keywords | {"recall": 1.0}
    matches = found = 0
    steps: list[Step] = []
    for query in queries:
        explanation = index.explain(query, radius, **keywords)
        exact = {match.id for match in index.search(query, radius, **exactly)}
        steps += explanation.steps
        matches += len(exact)
        found += len(exact.intersection(match.id for match in explanation.matches))
        advance()
    return Measurement(
        radius=radius,
        queries=len(queries),
        matches=matches,
        found=found,
        recall=found / matches if matches else None,
        guaranteed=min((step.recall for step in steps), default=1.0),
        search_ms=_median_ms(index, queries, radius, keywords),
        exact_ms=_median_ms(index, queries, radius, exactly),
        rungs="+".join(sorted({step.kind for step in steps})),
    )


def _median_ms(
    index: Index, queries: Sequence[str], radius: int, keywords: dict[str, Any]
) -> float:
    seconds = []
    for query in queries[:_MOST_TIMED]:
        start = time.perf_counter()
        index.search(query, radius, **keywords)
        seconds.append(time.perf_counter() - start)
    return round(1000 * statistics.median(seconds), 4)
