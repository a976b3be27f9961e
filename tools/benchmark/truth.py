"""The right answers, by brute force and cached on disk, and how far others are from them."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xxhash
from rapidfuzz import process
from rapidfuzz.distance import OSA, Hamming, Indel, Levenshtein

from tools.corpora import cache_directory, replacing

Answer = Mapping[int, int | None]
"""The distance of each id found for one query, or None where a contender gives no distance."""

_Triple = tuple[int, int, int]
"""The position of a query, an id, and their distance."""

_SCORERS = {
    "levenshtein": Levenshtein.distance,
    "osa": OSA.distance,
    "indel": Indel.distance,
    "hamming": Hamming.distance,
}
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
    def errors(self) -> int:
        return self.expected - self.found + self.false_matches + self.wrong_distances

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


def true_answers(
    strings: Sequence[str], queries: Sequence[str], radius: int, metric: str = "levenshtein"
) -> list[Answer]:
    """Return every string within `radius` of each query."""
    return _cached(strings, queries, radius, metric, _brute_force)


def true_occurrences(strings: Sequence[str], queries: Sequence[str], radius: int) -> list[Answer]:
    """Return edlib's least distance from each query to any part of a string, up to `radius`."""
    return _cached(strings, queries, radius, "HW", _by_edlib)


def true_nearest(strings: Sequence[str], queries: Sequence[str]) -> list[int | None]:
    """Return the distance from each query to its nearest string."""
    answers = _cached(strings, queries, 0, "nearest", _by_extract_one)
    return [distance for answer in answers for distance in answer.values()]


def _cached(
    strings: Sequence[str],
    queries: Sequence[str],
    radius: int,
    mode: str,
    find: Callable[[Sequence[str], Sequence[str], int, str], Iterator[_Triple]],
) -> list[Answer]:
    key = xxhash.xxh3_128_hexdigest(json.dumps([strings, queries, radius, mode]).encode())
    path = cache_directory() / "truth" / f"{key}.npy"
    if not path.exists():
        triples = np.array(list(find(strings, queries, radius, mode)), dtype=np.int32)
        with replacing(path) as partial:
            np.save(partial, triples)
    answers: list[dict[int, int]] = [{} for _ in queries]
    for query, id, distance in np.load(path).tolist():
        answers[query][id] = distance
    return list(answers)


def _by_edlib(
    strings: Sequence[str], queries: Sequence[str], radius: int, mode: str
) -> Iterator[_Triple]:
    import edlib

    for position, query in enumerate(queries):
        for id, text in enumerate(strings):
            distance = edlib.align(query, text, mode, "distance", radius)["editDistance"]
            if distance >= 0:
                yield position, id, distance


def _by_extract_one(
    strings: Sequence[str], queries: Sequence[str], *_: object
) -> Iterator[_Triple]:
    for position, query in enumerate(queries):
        _, distance, id = process.extractOne(query, strings, scorer=Levenshtein.distance)
        yield position, id, distance


def _brute_force(
    strings: Sequence[str], queries: Sequence[str], radius: int, metric: str
) -> Iterator[_Triple]:
    # `cdist` is up to nine times faster on short strings. It gains nothing from the cutoff,
    # so `extract` overtakes it on long ones.
    compare = _by_extract if sum(map(len, queries)) > _LONG * len(queries) else _by_cdist
    for start in range(0, len(strings), _BLOCK):
        block = strings[start : start + _BLOCK]
        for query, row, distance in compare(block, queries, radius, _SCORERS[metric]):
            # RapidFuzz's Hamming pads the shorter string, where an index finds no match.
            if metric != "hamming" or len(block[row]) == len(queries[query]):
                yield query, start + row, distance


def _by_cdist(
    strings: Sequence[str], queries: Sequence[str], radius: int, scorer: Any
) -> Iterator[_Triple]:
    distances = process.cdist(strings, queries, scorer=scorer, score_cutoff=radius, dtype=np.uint8)
    rows, columns = np.nonzero(distances <= radius)
    return zip(columns.tolist(), rows.tolist(), distances[rows, columns].tolist(), strict=True)


def _by_extract(
    strings: Sequence[str], queries: Sequence[str], radius: int, scorer: Any
) -> Iterator[_Triple]:
    for position, query in enumerate(queries):
        for _, distance, row in process.extract(
            query, strings, scorer=scorer, score_cutoff=radius, limit=None
        ):
            yield position, row, distance
