"""edlsh-store as a contender, through its public interface only."""

import time
from pathlib import Path
from typing import Any

from tools.benchmark.contender import Build, Contender
from tools.benchmark.machine import directory_bytes, private_bytes
from tools.benchmark.pairs import Join, save_pairs
from tools.benchmark.sample import Sample
from tools.benchmark.truth import Answer

LOCATIONS = {"LMDB": "{}/index", "memory": "memory://", "SQLite": "sqlite:///{}/index.sqlite"}
"""Where each backend keeps an index, given a directory."""


class Subject(Contender):
    def __init__(self, backend: str = "LMDB", workers: int = 1, **settings: Any) -> None:
        from edlsh_store import Index

        self._open, self._create = Index.open, Index.create
        self._location, self._workers, self._settings = LOCATIONS[backend], workers, settings

    def create(self, directory: Path) -> None:
        self._index = self._create(self._location.format(directory), **self._settings)

    def attach(self, directory: Path) -> None:
        """Open, for reading, the index that another process built."""
        self._index = self._open(self._location.format(directory), readonly=True)

    def index(self, strings: list[str], directory: Path) -> None:
        self.create(directory)
        self._index.add_many(strings, workers=self._workers)

    def build_from_stream(self, sample: Sample, directory: Path) -> Build:
        """Build as `build` does, but from a generator, so that the corpus is never in memory."""
        start = time.perf_counter()
        self.create(directory)
        self._index.add_many(iter(sample), workers=self._workers)
        seconds = time.perf_counter() - start
        return Build(len(self._index), seconds, directory_bytes(directory), on_disk=True)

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

    def search_many(self, queries: list[str], radius: int, workers: int = 1) -> Any:
        return self._index.search_many(queries, radius, workers=workers)

    def nearest_many(self, queries: list[str], workers: int = 1) -> Any:
        return self._index.nearest_many(queries, workers=workers)

    def join(self, radius: int, recall: float | None, workers: int, output: Path) -> Join:
        start = time.perf_counter()
        batches = list(self._index.join(radius, recall=recall, workers=workers))
        return save_pairs(batches, time.perf_counter() - start, output)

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
        words = [f"LSH r={rung.radius}: {rung.tables} at p={rung.p:.2f}" for rung in hashed]
        return "; ".join(words + [f"pieces r={','.join(pieces)}"] * bool(pieces)) or "scan"
