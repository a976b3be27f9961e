"""The score by words as docs/linking.md defines it, pair by pair. For lower-case ASCII and Han."""

import math
import re
from collections import Counter
from functools import cache
from itertools import pairwise

from rapidfuzz.distance import OSA

_HAN = "\u4e00-\u9fff"


@cache
def words_of(text):
    words = " ".join(re.findall(f"[a-z]+|[0-9]+|[{_HAN}]", text or ""))
    words = re.sub(r"\b[a-z](?: [a-z]\b){2,}", lambda run: run[0].replace(" ", ""), words)
    return tuple(re.sub(f"([{_HAN}])(?= ([{_HAN}]))", r"\1 \1\2", words).split())


@cache
def loose_credit(one, other):
    shorter, longer = sorted((one, other), key=len)
    if len(shorter) < 3 or not re.fullmatch("[a-z]+", one + other):
        return 0
    typos = OSA.distance(one, other)
    credit = (1 - typos / len(longer)) ** 2 if typos <= min(2, len(longer) / 4) else 0
    return max(credit, len(shorter) / len(longer) if longer.startswith(shorter) else 0)


def credits(words, others):
    joined = {a + b for a, b in pairwise(others)}
    for at, word in enumerate(words):
        with_neighbours = {"".join(words[max(at - 1, 0) : at + 1]), "".join(words[at : at + 2])}
        if word in joined or with_neighbours.union([word]).intersection(others):
            yield 1
        else:
            yield max(loose_credit(word, other) for other in others)


class Scorer:
    """Made of the words of each distinct right text."""

    def __init__(self, texts):
        self._texts = len(texts)
        self._counts = Counter(word for words in texts for word in set(words))
        self.score = cache(self._score)

    def _score(self, left, right):
        covers, lacks_number = [], []
        for words, others in (left, right), (right, left):
            earned = list(credits(words, others))
            weights = [math.log(1 + self._texts / max(self._counts[w], 1)) ** 2 for w in words]
            covers.append(math.fsum(map(float.__mul__, weights, map(float, earned))) / sum(weights))
            lacks_number.append(any(w.isdigit() > c for w, c in zip(words, earned, strict=True)))
        return round(math.sqrt(math.prod(covers)) * (0.8 if all(lacks_number) else 1), 12)

    def similarities(self, left, candidates):
        """Score one left text against all that it may match, with the doubt that a rival casts."""
        scores = [self.score(left, right) for right in candidates]
        by_words = {}
        for score, right in sorted(zip(scores, candidates, strict=True)):
            by_words[tuple(sorted(right))] = score
        best, rival, *_ = *sorted(by_words.values(), reverse=True), 0, 0
        return [score ** (1 + 2 * max(0, 1 - (best - rival) / 0.15)) for score in scores]


def one_to_one(pairs):
    """Take (score, left, preference..., right) in order, and return the (left, right) kept."""
    kept = {}
    for _, left, *_, right in sorted(pairs):
        if left not in kept and right not in kept.values():
            kept[left] = right
    return sorted(kept.items())
