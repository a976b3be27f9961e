"""One corpus, and the contenders built on it, which sections share."""

import math
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from tools import corpora
from tools.benchmark.contender import Build
from tools.benchmark.peers import LEFT_OUT, ONE_THREAD, PEERS
from tools.benchmark.processes import Remote
from tools.benchmark.results import NOT_INSTALLED, Part
from tools.benchmark.sample import Sample, composed
from tools.benchmark.specialists import SPECIALISTS
from tools.benchmark.subject import Subject
from tools.benchmark.timing import Entrant, Timing
from tools.benchmark.truth import Accuracy, Answer, score, true_answers

PEER_MEMORY_CAP = 12 << 30

_CHECKED_QUERIES = {"words": 500, "places": 500, "paths": 500}
_FEW_CHECKED_QUERIES = 100
"""For the other corpora and metrics, where brute force is slower."""

_CHECKING_SEED, _TIMING_SEED = 0, 1
_SCANS = ("RapidFuzz", "Sassy", "edlib")


@dataclass(frozen=True)
class Options:
    scale: float
    scratch: Path
    baseline: Path | None = None
    """A directory that holds an older release, built."""
    without: Sequence[str] = ()
    """The peers to leave out."""
    labelled: Path | None = None
    """A directory of other people's labelled sets, as `tools.corpora.labelled` lists them."""


@dataclass(frozen=True)
class Built:
    """A contender that is ready for queries."""

    name: str
    remote: Remote
    directory: Path
    build: Build

    def entrant(self, method: str, *arguments: object) -> Entrant:
        return Entrant(self.remote, method, arguments)

    def asking(self, method: str, **options: object) -> Entrant:
        """Return the call `method(item, **options)` on one of our indexes."""
        return self.entrant("ask", method, options)


class Bench:
    """Builds each contender once. Closing ends their processes and deletes their files."""

    part: Part
    """Where the running section records."""

    def __init__(self, corpus: str, options: Options) -> None:
        self.corpus, self.options = corpus, options
        # A small corpus is a smoke test, so it also gets fewer queries and less time.
        self._effort = min(1.0, max(0.02, 5 * options.scale))
        self._scratch = Path(tempfile.mkdtemp(prefix=f"{corpus}-", dir=options.scratch))
        self._recipes: dict[str, tuple[Callable[[], Subject], Sample]] = {}
        self._shared: dict[tuple[Any, ...], Any] = {}
        self._remotes: list[Remote] = []
        self._built: dict[str, Built | None] = {}

    def close(self) -> None:
        for remote in self._remotes:
            remote.close()
        # A file that cannot be deleted must not end the run.
        shutil.rmtree(self._scratch, ignore_errors=True)

    @cached_property
    def sample(self) -> Sample:
        return Sample.of(self.corpus, self.options.scale)

    @cached_property
    def strings(self) -> list[str]:
        return list(self.sample)

    def scaled(self, at_full_scale: int) -> int:
        """Return the size of a corpus that a section generates."""
        return math.ceil(self.options.scale * at_full_scale)

    def shared(self, make: Callable[..., Any], *arguments: Any) -> Any:
        """Return `make(self, *arguments)`, which runs once however many sections need it."""
        key = (make, *arguments)
        if key not in self._shared:
            self._shared[key] = make(self, *arguments)
        return self._shared[key]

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

    def index(self, method: str = "auto", sample: Sample | None = None, **options: Any) -> Built:
        """Return our index with these settings, and the defaults for the rest.

        It holds `sample` if that is given, and otherwise the whole of the bench's.
        """
        name = _name(method, options) + (", a part of the corpus" if sample else "")
        if name not in self._built:
            factory, sample = partial(Subject, method=method, **options), sample or self.sample
            self._recipes[name] = factory, sample
            self._built[name] = self._build(name, self.start(factory), sample, ours=True)
        return self._built[name]

    def time_rebuilding(self, built: Built) -> float:
        """Return the seconds that a new process takes to build another such index."""
        (factory, sample), directory = self._recipes[built.name], self.directory()
        with closing(self.start(factory)) as remote:
            build: Build = remote.call("build", sample, directory)
        shutil.rmtree(directory)
        return build.seconds

    def peer(self, library: str, **options: Any) -> Built | None:
        """Return a peer, or record why it cannot run and return None."""
        name = _name(library, options)
        if name not in self._built:
            self._built[name] = self.attempt(
                library,
                lambda remote: self._build(name, remote, self.sample, ours=False),
                **options,
            )
        return self._built[name]

    def attempt(self, library: str, work: Callable[[Remote], Any], **options: Any) -> Any:
        """Return `work` done on a fresh peer, or record why it cannot be and return None."""
        reason = LEFT_OUT.get((library, self.corpus))
        if library in self.options.without:
            reason = "named by --without"
        if reason is None:
            factory = partial((PEERS | SPECIALISTS)[library], **options)
            try:
                return work(self.start(factory, environment=ONE_THREAD, memory_cap=PEER_MEMORY_CAP))
            except ImportError as error:
                reason = f"{NOT_INSTALLED}: {error}"
            except (MemoryError, BrokenExecutor):
                reason = f"aborted under a cap of {PEER_MEMORY_CAP >> 30} GiB"
        self.part.add_row("left out", {"contender": library, "reason": reason})
        return None

    def release(self, built: Built) -> None:
        """Free a contender's memory and files early."""
        built.remote.close()
        shutil.rmtree(built.directory)
        del self._built[built.name]

    def record(self, table: str, timings: Mapping[str, Timing], **columns: object) -> None:
        """Add a row for each entrant of a race."""
        for name, timing in timings.items():
            self.part.add_row(table, {**columns, "contender": name, **timing.columns()})

    def truth(self, radius: int, metric: str = "levenshtein") -> tuple[list[str], list[Answer]]:
        """Return the queries that `check` asks, and their right answers."""
        return self.shared(Bench._find_truth, radius, metric)

    def _find_truth(self, radius: int, metric: str) -> tuple[list[str], list[Answer]]:
        count = _CHECKED_QUERIES.get(self.corpus) if metric == "levenshtein" else None
        queries = self._queries(radius, count or _FEW_CHECKED_QUERIES, _CHECKING_SEED)
        return queries, true_answers(self.strings, queries, radius, metric)

    def check(
        self, built: Built, radius: int, seconds: float = math.inf, metric: str = "levenshtein"
    ) -> Accuracy:
        """Record and return a contender's accuracy, on as many queries as fit in `seconds`."""
        queries, truth = self.truth(radius, metric)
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

    def _build(self, name: str, remote: Remote, sample: Sample, *, ours: bool) -> Built:
        directory = self.directory()
        build = remote.call("build", sample, directory)
        # A scan builds nothing.
        if name.partition(",")[0] not in _SCANS:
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
    words = ["the baseline" if key == "source" else f"{key}={options[key]}" for key in options]
    return ", ".join([contender, *words])
