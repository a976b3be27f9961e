"""Runs sections corpus by corpus, so that only one corpus's indexes exist at a time."""

import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

from tools.benchmark.bench import Bench
from tools.benchmark.results import Part
from tools.benchmark.sections import SECTIONS


def run(
    sections: Sequence[str], corpora: Sequence[str], scale: float, scratch: Path
) -> Iterator[Part]:
    """Yield each part as it ends. A section that fails says so in its part, and the rest go on."""
    for corpus in corpora:
        names = [name for name in SECTIONS if name in sections and corpus in SECTIONS[name].corpora]
        with closing(Bench(corpus, scale, scratch)) as bench:
            for name in names:
                part = bench.part = Part(name, corpus, bench.sample.count)
                start = time.perf_counter()
                try:
                    SECTIONS[name].measure(bench)
                except Exception as error:
                    traceback.print_exc()
                    part.error = f"{type(error).__name__}: {error}"
                part.seconds = time.perf_counter() - start
                yield part
