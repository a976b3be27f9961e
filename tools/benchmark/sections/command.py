"""The `edlsh` command, from the start of its process to its end."""

import os
import shutil
import subprocess
import sysconfig
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tools import corpora
from tools.benchmark.bench import Bench

INSTALLED = Path(sysconfig.get_path("scripts")) / "edlsh"

_SEARCHES = 21
_WARM_UP_LINES = 1000


class Times(NamedTuple):
    add: float
    search: float


def measure(bench: Bench) -> None:
    library_seconds = bench.index().build.seconds
    [(add_seconds, search_seconds)] = time_commands(bench, [INSTALLED])
    row = {
        "edlsh add seconds": add_seconds,
        "add_many seconds": library_seconds,
        "edlsh search ms": 1e3 * search_seconds,
    }
    bench.part.add_row("command", row)
    slowdown = add_seconds / library_seconds
    bench.part.add_target("edlsh add: time over add_many's", slowdown, "at most", 1.5)
    bench.part.add_target("edlsh search: median ms", 1e3 * search_seconds, "under", 300)


def time_commands(bench: Bench, commands: Sequence[Path], adds: int = 1) -> list[Times]:
    """Return each command's best time to add the corpus, and its median to search, in turns."""
    directory = bench.directory()
    lines, run = directory / "strings.txt", partial(_time, directory / "bytecode")
    indexes = {command: directory / f"index-{seat}" for seat, command in enumerate(commands)}

    def add(command: Path) -> float:
        shutil.rmtree(indexes[command], ignore_errors=True)
        return run(command, "add", indexes[command], lines)

    corpora.write_lines(lines, bench.strings[:_WARM_UP_LINES])
    for command in commands:
        add(command)
    corpora.write_lines(lines, bench.strings)
    add_seconds = [[add(command) for command in commands] for _ in range(adds)]
    search_seconds = [
        [run(command, "search", indexes[command], "-r", "2", "--", query) for command in commands]
        for query in bench.queries(2)[:_SEARCHES]
    ]
    shutil.rmtree(directory)
    return list(map(Times, np.min(add_seconds, 0).tolist(), np.median(search_seconds, 0).tolist()))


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
