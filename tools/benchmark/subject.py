"""edlsh-store as a contender, through its public interface only."""

import sys
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from tools.benchmark.contender import Contender
from tools.benchmark.machine import private_bytes
from tools.benchmark.pairs import Join, save_pairs
from tools.benchmark.truth import Answer

LOCATIONS = {"LMDB": "{}/index", "memory": "memory://", "SQLite": "sqlite:///{}/index.sqlite"}
"""Where each backend keeps an index, given a directory."""

_QUIET_SECONDS = 1.0


def import_package(source: Path | None = None) -> ModuleType:
    """Import edlsh_store: from `source`, a directory that holds another release, if it is given."""
    if source:
        sys.path.insert(0, str(source))
    import edlsh_store

    if source and not Path(edlsh_store.__file__).is_relative_to(source):
        raise RuntimeError(f"{edlsh_store.__file__} was imported, not the one in {source}")
    return edlsh_store


class Subject(Contender):
    def __init__(
        self, backend: str = "LMDB", workers: int = 1, source: Path | None = None, **settings: Any
    ) -> None:
        package = import_package(source)
        self._open, self._create = package.Index.open, package.Index.create
        self._location, self._workers, self._settings = LOCATIONS[backend], workers, settings

    def create(self, directory: Path) -> None:
        self._home = directory
        self._index = self._create(self._location.format(directory), **self._settings)

    def attach(self, directory: Path) -> None:
        """Open, for reading, the index that another process built."""
        self._index = self._open(self._location.format(directory), readonly=True)

    def index(self, strings: Iterable[str], directory: Path) -> None:
        self.create(directory)
        self._index.add_many(strings, self.payloads, workers=self._workers)

    def ask(self, first: Any, method: str, options: Mapping[str, Any]) -> Any:
        """Make any call on the index."""
        return getattr(self._index, method)(first, **options)

    def await_merges(self) -> float:
        """Wait until the process is idle and commits no more. Return how long that took."""
        start = time.perf_counter()
        while True:
            quiet_since, busy = time.perf_counter(), time.process_time()
            generation = self._index.stats().generation
            time.sleep(_QUIET_SECONDS)
            is_idle = time.process_time() - busy < _QUIET_SECONDS / 20
            if is_idle and self._index.stats().generation == generation:
                return quiet_since - start

    def add(self, text: str) -> None:
        self._index.add(text)

    def add_many(self, texts: list[str]) -> None:
        self._index.add_many(texts)

    def search(self, query: str, radius: int) -> Any:
        return self._index.search(query, radius)

    def decode(self, matches: Any) -> Answer:
        return {match.id: match.distance for match in matches}

    def nearest(self, query: str) -> int:
        return self._index.nearest(query)[0].distance

    def correct(self, word: str) -> Any:
        return self._index.nearest(word, max_distance=2)

    def search_many(self, queries: list[str], radius: int, workers: int = 1) -> Any:
        return self._index.search_many(queries, radius, workers=workers)

    def nearest_many(self, queries: list[str], workers: int = 1) -> Any:
        return self._index.nearest_many(queries, workers=workers)

    def join(self, radius: int, recall: float | None, output: Path) -> Join:
        start = time.perf_counter()
        batches = list(self._index.join(radius, recall=recall))
        return save_pairs(batches, time.perf_counter() - start, output)

    def count_pairs(self, radius: int, workers: int) -> int:
        """Join, keeping every batch as `join` does."""
        return sum(len(pairs.left) for pairs in list(self._index.join(radius, workers=workers)))

    def time_opening(self, directory: Path, times: int) -> list[float]:
        durations = []
        for _ in range(times):
            start = time.perf_counter()
            self.attach(directory)
            durations.append(time.perf_counter() - start)
            self._index.close()
        return durations

    def memory_of_querying(self, directory: Path, queries: list[str], radius: int) -> int:
        """Return the private memory that opening and searching add to the process."""
        before = private_bytes()
        self.attach(directory)
        for query in queries:
            self.search(query, radius)
        return private_bytes() - before

    def kernel(self) -> str:
        return self._index.stats().kernel

    def segments(self) -> int:
        return len(self._index.stats().segments)

    def plan(self) -> str:
        """Describe the rungs of the largest segment."""
        largest = max(self._index.stats().segments, key=lambda segment: segment.strings)
        hashed = [rung for rung in largest.rungs if rung.p is not None]
        pieces = [str(rung.radius) for rung in largest.rungs if rung.kind == "pieces"]
        others = {rung.kind for rung in largest.rungs if rung.p is None} - {"pieces"}
        words = [f"LSH r={rung.radius}: {rung.tables} at p={rung.p:.2f}" for rung in hashed]
        words += [f"pieces r={','.join(pieces)}"] * bool(pieces)
        return "; ".join(words + sorted(others)) or "scan"
