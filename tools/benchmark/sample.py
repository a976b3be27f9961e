"""The part of a corpus that a run uses."""

import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

from tools import corpora


@dataclass(frozen=True)
class Sample:
    """The first `count` strings of a corpus. Small enough to send to another process."""

    corpus: str
    count: int
    ascii_only: bool = False

    @classmethod
    def of(cls, corpus: str, scale: float) -> Self:
        with corpora.cached_file(corpus).open("rb") as lines:
            return cls(corpus, max(1, round(scale * sum(1 for _ in lines))))

    def first(self, count: int) -> Self:
        return replace(self, count=min(count, self.count))

    def __iter__(self) -> Iterator[str]:
        strings = composed(islice(corpora.stream(self.corpus), self.count))
        return filter(str.isascii, strings) if self.ascii_only else strings


def composed(strings: Iterable[str]) -> Iterator[str]:
    """Put strings in NFC, as an index does, so that all contenders compare the same code points."""
    return (unicodedata.normalize("NFC", string) for string in strings)
