"""The right answers, by RapidFuzz's brute force, and how far other answers are from them."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xxhash
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from tools.corpora import cache_directory

Answer = Mapping[int, int | None]
"""The distance of each id found for one query, or None where a contender gives no distance."""

_BLOCK = 4096
_LONG = 80


@dataclass(frozen=True)
class Accuracy:
    queries: int
    expected: int
    found: int
    false_matches: int
    wrong_distances: int

    @property
    def recall(self) -> float:
        return self.found / self.expected if self.expected else 1.0


def score(answers: Sequence[Answer], truth: Sequence[Answer]) -> Accuracy:
    """Compare the answers to the first queries, which may be all of them, with the truth."""
    expected = found = false_matches = wrong_distances = 0
    for answer, right in zip(answers, truth[: len(answers)], strict=True):
        common = answer.keys() & right.keys()
        expected += len(right)
        found += len(common)
        false_matches += len(answer) - len(common)
        wrong_distances += sum(answer[id] not in (None, right[id]) for id in common)
    return Accuracy(len(answers), expected, found, false_matches, wrong_distances)


def true_answers(strings: Sequence[str], queries: Sequence[str], radius: int) -> list[Answer]:
    """Return every string within `radius` of each query. Cached on disk by all three arguments."""
    key = xxhash.xxh3_128_hexdigest(json.dumps([strings, queries, radius]).encode())
    path = cache_directory() / "truth" / f"{key}.npy"
    if not path.exists():
        triples = np.array(list(_brute_force(strings, queries, radius)), dtype=np.int32)
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.npy")
        np.save(partial, triples)
        partial.replace(path)
    answers: list[dict[int, int]] = [{} for _ in queries]
    for query, id, distance in np.load(path).tolist():
        answers[query][id] = distance
    return list(answers)


def _brute_force(
    strings: Sequence[str], queries: Sequence[str], radius: int
) -> Iterator[tuple[int, int, int]]:
    # `cdist` is up to nine times faster on short strings. It gains nothing from the cutoff,
    # so `extract` overtakes it on long ones.
    compare = _by_extract if sum(map(len, queries)) > _LONG * len(queries) else _by_cdist
    for start in range(0, len(strings), _BLOCK):
        for query, row, distance in compare(strings[start : start + _BLOCK], queries, radius):
            yield query, start + row, distance


def _by_cdist(
    strings: Sequence[str], queries: Sequence[str], radius: int
) -> Iterator[tuple[int, int, int]]:
    distances = process.cdist(
        strings, queries, scorer=Levenshtein.distance, score_cutoff=radius, dtype=np.uint8
    )
    rows, columns = np.nonzero(distances <= radius)
    return zip(columns.tolist(), rows.tolist(), distances[rows, columns].tolist(), strict=True)


def _by_extract(
    strings: Sequence[str], queries: Sequence[str], radius: int
) -> Iterator[tuple[int, int, int]]:
    for position, query in enumerate(queries):
        for _, distance, row in process.extract(
            query, strings, scorer=Levenshtein.distance, score_cutoff=radius, limit=None
        ):
            yield position, row, distance
