"""Runs sections corpus by corpus, so that only one corpus's indexes exist at a time."""

import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import closing

from tools.benchmark.bench import Bench, Options
from tools.benchmark.results import Part
from tools.benchmark.sections import SECTIONS
from tools.corpora import SOURCES


def run(sections: Sequence[str], corpora: Sequence[str], options: Options) -> Iterator[Part]:
    """Yield each part as it ends. A section that fails says so in its part, and the rest go on."""
    for bench, names in _benches(sections, corpora, options):
        with closing(bench):
            strings = bench.sample.count if bench.corpus in SOURCES else None
            for name in names:
                part = bench.part = Part(name, bench.corpus, strings)
                start = time.perf_counter()
                try:
                    SECTIONS[name].measure(bench)
                except Exception as error:
                    traceback.print_exc()
                    part.error = f"{type(error).__name__}: {error}"
                part.seconds = time.perf_counter() - start
                yield part


def prepare(sections: Sequence[str], corpora: Sequence[str], options: Options) -> None:
    """Find and cache the right answers that `run` would."""
    for bench, names in _benches(sections, corpora, options):
        with closing(bench):
            for name in names:
                if find_truths := SECTIONS[name].prepare:
                    print(f"{name} on {bench.corpus}", flush=True)
                    find_truths(bench)


def _benches(
    sections: Sequence[str], corpora: Sequence[str], options: Options
) -> Iterator[tuple[Bench, list[str]]]:
    for corpus in corpora:
        names = [name for name in SECTIONS if name in sections and corpus in SECTIONS[name].corpora]
        yield Bench(corpus, options), names
