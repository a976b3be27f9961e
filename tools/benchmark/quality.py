"""Measures of how good links and clusterings are, and of how two clusterings differ."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from math import comb


def f1_of_links(found: set[tuple[int, int]], true: set[tuple[int, int]]) -> float:
    """Return the harmonic mean of precision and recall, out of 100."""
    return 200 * len(found & true) / (len(found) + len(true))


def f1_of_clusters(found: Sequence[Hashable], true: Sequence[Hashable]) -> float:
    """Do as `f1_of_links` for the pairs of rows that share a label."""
    return 200 * _pairs(zip(found, true, strict=True)) / (_pairs(found) + _pairs(true))


def _pairs(labels: Iterable[Hashable]) -> int:
    return sum(comb(size, 2) for size in Counter(labels).values())


def adjusted_rand_index(these: Sequence[Hashable], those: Sequence[Hashable]) -> float:
    """Return 1 for labels that make the same clusters, and about 0 for unrelated ones."""
    in_both, in_these, in_those = map(_pairs, (zip(these, those, strict=True), these, those))
    by_chance = in_these * in_those / comb(len(these), 2)
    most = (in_these + in_those) / 2
    return (in_both - by_chance) / (most - by_chance) if most != by_chance else 1.0


def moved_reads(
    reads: Sequence[str], these: Sequence[int], those: Sequence[int]
) -> tuple[int, int]:
    """Count the reads that two clusterings put under different heads, and those not due to a tie.

    A cluster's head is its most frequent value. A directional clustering gives a read to the most
    frequent value that reaches it, so a tie can change that head only for one of the same count.
    """
    counts = Counter(reads)

    def heads(labels: Sequence[int]) -> list[tuple[int, str]]:
        best: dict[int, tuple[int, str]] = {}
        for read, label in set(zip(reads, labels, strict=True)):
            best[label] = max(best.get(label, (0, "")), (counts[read], read))
        return [best[label] for label in labels]

    moved = [pair for pair in zip(heads(these), heads(those), strict=True) if pair[0] != pair[1]]
    return len(moved), sum(this[0] != that[0] for this, that in moved)
