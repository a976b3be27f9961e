"""What the benchmark asks of a library, and the loops that time all of them alike."""

import gc
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tools.benchmark.machine import directory_bytes, private_bytes
from tools.benchmark.sample import Sample
from tools.benchmark.truth import Answer


@dataclass(frozen=True)
class Build:
    strings: int
    seconds: float
    bytes: int
    on_disk: bool
    """Whether `bytes` counts files. Otherwise it is the growth of private memory."""


class Timed:
    """Times its own methods, in the process where it lives."""

    def time_calls(
        self, method: str, arguments: tuple[Any, ...], items: Sequence[Any], seconds: float
    ) -> list[float]:
        """Time `method(item, *arguments)` for each item, until they or the time run out."""
        call, clock = getattr(self, method), time.perf_counter
        durations, deadline = [], clock() + seconds
        for item in items:
            start = clock()
            call(item, *arguments)
            end = clock()
            durations.append(end - start)
            if end > deadline:
                break
        return durations


class Contender(Timed, ABC):
    """A library under measurement. A string's id is its position in the sample.

    A subclass imports its library when it is constructed, so that the import is not timed and
    a missing peer costs only its own figures.
    """

    @abstractmethod
    def index(self, strings: list[str], directory: Path) -> None:
        """Get ready to search `strings`. Any files go in `directory`, which exists."""

    @abstractmethod
    def search(self, query: str, radius: int) -> Any:
        """Return all matches, in the library's own form. This is what is timed."""

    @abstractmethod
    def decode(self, matches: Any) -> Answer:
        """Translate a result of `search`."""

    def build(self, sample: Sample, directory: Path) -> Build:
        strings = list(sample)
        # A full collection would otherwise walk the whole corpus in the middle of a timed call.
        gc.freeze()
        memory_before, start = private_bytes(), time.perf_counter()
        self.index(strings, directory)
        seconds = time.perf_counter() - start
        gc.freeze()
        files = directory_bytes(directory)
        return Build(len(strings), seconds, files or private_bytes() - memory_before, files > 0)

    def answers(self, queries: Sequence[str], radius: int, seconds: float) -> list[Answer]:
        """Answer queries in order, until they or the time run out."""
        answers, deadline = [], time.perf_counter() + seconds
        for query in queries:
            answers.append(self.decode(self.search(query, radius)))
            if time.perf_counter() > deadline:
                break
        return answers
