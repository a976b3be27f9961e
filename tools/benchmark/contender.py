"""What the benchmark asks of a library, and the loops that time all of them alike."""

import gc
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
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

    _home: Path | None = None

    def home(self) -> Path | None:
        """Return the directory of the files that it has built, if there is one."""
        return self._home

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

    def time_answers(
        self, method: str, arguments: tuple[Any, ...], items: Sequence[Any]
    ) -> list[tuple[float, Any]]:
        """Return the seconds and the result of `method(item, *arguments)` for every item."""
        call, timed = getattr(self, method), []
        for item in items:
            start = time.perf_counter()
            result = call(item, *arguments)
            timed.append((time.perf_counter() - start, result))
        return timed

    def first_answers(
        self,
        method: str,
        arguments: tuple[Any, ...],
        items: Sequence[Any],
        read: Callable[[Any], Any],
    ) -> list[Any]:
        """Return `read` of the first in each item's answer, or None where that is empty."""
        answers = (getattr(self, method)(item, *arguments) for item in items)
        return [read(answer[0]) if answer else None for answer in answers]


class Library(Timed, ABC):
    """A library under measurement. A string's id is its position in the sample.

    A subclass imports its library when it is constructed, so that the import is not timed and
    a missing peer costs only its own figures.
    """

    payloads: list[dict[str, Any]] | None = None
    """The fields of each string that `index` is given, if the corpus has any."""

    @abstractmethod
    def index(self, strings: Iterable[str], directory: Path) -> None:
        """Get ready to search `strings`. Any files go in `directory`, which exists."""

    def build(self, sample: Sample, directory: Path) -> Build:
        strings, self.payloads = list(sample), sample.payloads()
        # A full collection would otherwise walk the whole corpus in the middle of a timed call.
        gc.freeze()
        return self._build(strings, len(strings), directory)

    def build_from_stream(self, sample: Sample, directory: Path) -> Build:
        """Build as `build` does, but from a generator, so that the corpus is never in memory."""
        return self._build(iter(sample), sample.count, directory)

    def _build(self, strings: Iterable[str], count: int, directory: Path) -> Build:
        self._home = directory
        memory_before, start = private_bytes(), time.perf_counter()
        self.index(strings, directory)
        seconds = time.perf_counter() - start
        gc.freeze()
        files = directory_bytes(directory)
        return Build(count, seconds, files or private_bytes() - memory_before, files > 0)


class Contender(Library):
    """A library that finds the strings within a radius."""

    @abstractmethod
    def search(self, query: str, radius: int) -> Any:
        """Return all matches, in the library's own form. This is what is timed."""

    @abstractmethod
    def decode(self, matches: Any) -> Answer:
        """Translate a result of `search`."""

    def answers(self, queries: Sequence[str], radius: int, seconds: float) -> list[Answer]:
        """Answer queries in order, until they or the time run out."""
        answers, deadline = [], time.perf_counter() + seconds
        for query in queries:
            answers.append(self.decode(self.search(query, radius)))
            if time.perf_counter() > deadline:
                break
        return answers
