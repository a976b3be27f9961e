"""The `edlsh` command, from the start of its process to its end."""

import os
import shutil
import statistics
import subprocess
import sysconfig
import time
from functools import partial
from itertools import cycle
from pathlib import Path

from tools import corpora
from tools.benchmark.bench import Bench

INSTALLED = Path(sysconfig.get_path("scripts")) / "edlsh"

_SEARCHES = 21
_WARM_UP_LINES = 1000


class Command:
    """One release's command, with a file of the corpus and an index of its own."""

    def __init__(self, bench: Bench, script: Path) -> None:
        directory = bench.directory()
        self._lines, self._index = directory / "strings.txt", directory / "index"
        self._run = partial(_time, directory / "bytecode", script)
        self._queries = cycle(bench.queries(2))
        corpora.write_lines(self._lines, bench.strings[:_WARM_UP_LINES])
        self.seconds_to_add()
        corpora.write_lines(self._lines, bench.strings)

    def seconds_to_add(self) -> float:
        shutil.rmtree(self._index, ignore_errors=True)
        return self._run("add", self._index, self._lines)

    def ms_to_search(self) -> float:
        return 1e3 * self._run("search", self._index, "-r", "2", "--", next(self._queries))


def measure(bench: Bench) -> None:
    library_seconds, command = bench.index().build.seconds, Command(bench, INSTALLED)
    add_seconds = command.seconds_to_add()
    search_ms = statistics.median(command.ms_to_search() for _ in range(_SEARCHES))
    row = {
        "edlsh add seconds": add_seconds,
        "add_many seconds": library_seconds,
        "edlsh search ms": search_ms,
    }
    bench.part.add_row("command", row)
    slowdown = add_seconds / library_seconds
    bench.part.add_target("edlsh add: time over add_many's", slowdown, "at most", 1.5)
    bench.part.add_target("edlsh search: median ms", search_ms, "under", 300)


def _time(bytecode: Path, command: Path, *arguments: str | Path) -> float:
    # An installed package has its bytecode, which a checkout may be forbidden to write.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(bytecode)}
    start = time.perf_counter()
    finished = subprocess.run(
        [command, *arguments], env=environment, capture_output=True, text=True
    )
    seconds = time.perf_counter() - start
    if finished.returncode:
        raise RuntimeError(f"edlsh {arguments[0]} failed: {finished.stderr.strip()}")
    return seconds
