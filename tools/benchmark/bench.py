"""One corpus, and the contenders built on it, which sections share."""

import math
import shutil
import tempfile
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from tools import corpora
from tools.benchmark.contender import Build
from tools.benchmark.peers import LEFT_OUT, ONE_THREAD, PEERS
from tools.benchmark.processes import Remote
from tools.benchmark.results import Part
from tools.benchmark.sample import Sample, composed
from tools.benchmark.subject import Subject
from tools.benchmark.timing import Entrant
from tools.benchmark.truth import Accuracy, Answer, score, true_answers

PEER_MEMORY_CAP = 12 << 30

_CHECKED_QUERIES = 1000
_CHECKING_SEED, _TIMING_SEED = 0, 1


@dataclass(frozen=True)
class Built:
    """A contender that is ready for queries."""

    name: str
    remote: Remote
    directory: Path
    build: Build

    def entrant(self, method: str, *arguments: object) -> Entrant:
        return Entrant(self.remote, method, arguments)


class Bench:
    """Builds each contender once. Closing ends their processes and deletes their files."""

    part: Part
    """Where the running section records."""

    def __init__(self, corpus: str, scale: float, scratch: Path) -> None:
        self.corpus, self.sample = corpus, Sample.of(corpus, scale)
        # A small corpus is a smoke test, so it also gets fewer queries and less time.
        self._effort = min(1.0, max(0.02, 5 * scale))
        self._scratch = Path(tempfile.mkdtemp(prefix=f"{corpus}-", dir=scratch))
        self._remotes: list[Remote] = []
        self._built: dict[str, Built | None] = {}
        self._truth: dict[int, tuple[list[str], list[Answer]]] = {}

    def close(self) -> None:
        for remote in self._remotes:
            remote.close()
        shutil.rmtree(self._scratch)

    @cached_property
    def strings(self) -> list[str]:
        return list(self.sample)

    def count(self, at_full_scale: int) -> int:
        return math.ceil(self._effort * at_full_scale)

    def seconds(self, at_full_scale: float) -> float:
        return self._effort * at_full_scale

    def directory(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._scratch))

    def start(self, factory: Callable[[], object], **options: Any) -> Remote:
        self._remotes.append(Remote(factory, **options))
        return self._remotes[-1]

    def queries(self, radius: int, count: int = 6000) -> list[str]:
        """Return queries to time. They are drawn apart from those that `check` asks."""
        return self._queries(radius, count, _TIMING_SEED)

    def index(self, method: str = "auto", **options: Any) -> Built:
        """Return our index with these settings, and the defaults for the rest."""
        name = _name(method, options)
        built = self._built.get(name)
        if built is None:
            remote = self.start(partial(Subject, method=method, **options))
            built = self._built[name] = self._build(name, remote, ours=True)
        return built

    def peer(self, library: str, **options: Any) -> Built | None:
        """Return a peer, or record why it cannot run and return None."""
        name = _name(library, options)
        if name not in self._built:
            self._built[name] = self.attempt(
                library, lambda remote: self._build(name, remote, ours=False), **options
            )
        return self._built[name]

    def attempt(self, library: str, work: Callable[[Remote], Any], **options: Any) -> Any:
        """Return `work` done on a fresh peer, or record why it cannot be and return None."""
        reason = LEFT_OUT.get((library, self.corpus))
        if reason is None:
            factory = partial(PEERS[library], **options)
            try:
                return work(self.start(factory, environment=ONE_THREAD, memory_cap=PEER_MEMORY_CAP))
            except ImportError as error:
                reason = f"not installed: {error}"
            except (MemoryError, BrokenExecutor):
                reason = f"aborted under a cap of {PEER_MEMORY_CAP >> 30} GiB"
        self.part.add_row("left out", {"contender": library, "reason": reason})
        return None

    def release(self, built: Built) -> None:
        """Free a contender's memory and files early."""
        built.remote.close()
        shutil.rmtree(built.directory)
        del self._built[built.name]

    def truth(self, radius: int) -> tuple[list[str], list[Answer]]:
        """Return the queries that `check` asks, and their right answers."""
        if radius not in self._truth:
            queries = self._queries(radius, _CHECKED_QUERIES, _CHECKING_SEED)
            self._truth[radius] = queries, true_answers(self.strings, queries, radius)
        return self._truth[radius]

    def check(self, built: Built, radius: int, seconds: float = math.inf) -> Accuracy:
        """Record and return a contender's accuracy, on as many queries as fit in `seconds`."""
        queries, truth = self.truth(radius)
        accuracy = score(built.remote.call("answers", queries, radius, seconds), truth)
        row = {
            "radius": radius,
            "contender": built.name,
            "queries": accuracy.queries,
            "true matches": accuracy.expected,
            "recall": accuracy.recall,
            "false matches": accuracy.false_matches,
            "wrong distances": accuracy.wrong_distances,
        }
        self.part.add_row("accuracy", row)
        return accuracy

    def _queries(self, radius: int, count: int, seed: int) -> list[str]:
        return list(composed(corpora.queries(self.strings, radius, self.count(count), seed)))

    def _build(self, name: str, remote: Remote, *, ours: bool) -> Built:
        directory = self.directory()
        build = remote.call("build", self.sample, directory)
        # A scan builds nothing.
        if name != "RapidFuzz":
            row = {
                "contender": name,
                "build seconds": build.seconds,
                "bytes a string": build.bytes / build.strings,
                "held in": "files" if build.on_disk else "memory",
                "rungs": remote.call("plan") if ours else None,
            }
            self.part.add_row("builds", row)
        return Built(name, remote, directory, build)


def _name(contender: str, options: dict[str, Any]) -> str:
    return ", ".join([contender, *(f"{key}={value}" for key, value in options.items())])
