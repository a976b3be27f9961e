"""The part of a corpus that a run uses."""

import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import compress, islice
from typing import Any, Self

from tools import corpora

RANDOM = "random"
"""The endless corpus of `corpora.random_strings`."""


@dataclass(frozen=True)
class Sample:
    """The first `count` strings of a corpus. Small enough to send to another process."""

    corpus: str
    count: int
    ascii_only: bool = False
    country: str | None = None
    """Keeps only the cities of one country."""

    @classmethod
    def of(cls, corpus: str, scale: float) -> Self:
        with corpora.cached_file(corpus).open("rb") as lines:
            return cls(corpus, max(1, round(scale * sum(1 for _ in lines))))

    def first(self, count: int) -> Self:
        return replace(self, count=min(max(1, count), self.count))

    def __iter__(self) -> Iterator[str]:
        if self.corpus == RANDOM:
            return corpora.random_strings(self.count)
        strings = composed(islice(corpora.stream(self.corpus), self.count))
        if self.country:
            cities = corpora.payloads(self.corpus, self.count)
            return compress(strings, (city["country"] == self.country for city in cities))
        return filter(str.isascii, strings) if self.ascii_only else strings

    def payloads(self) -> list[dict[str, Any]] | None:
        """Return the fields of each string, if the corpus has any."""
        payloads = corpora.payloads(self.corpus, self.count)
        if self.country:
            return [city for city in payloads if city["country"] == self.country]
        return payloads

    def spread(self, count: int) -> list[str]:
        """Return about `count` strings, evenly spaced from the first to the last."""
        return list(islice(self, 0, None, max(1, self.count // count)))


def composed(strings: Iterable[str]) -> Iterator[str]:
    """Put strings in NFC, as an index does, so that all contenders compare the same code points."""
    return (unicodedata.normalize("NFC", string) for string in strings)
