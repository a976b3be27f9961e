"""The `edlsh` command, from the start of its process to its end."""

import os
import shutil
import statistics
import subprocess
import sysconfig
import time
from functools import partial
from pathlib import Path

from tools import corpora
from tools.benchmark.bench import Bench

_SEARCHES = 9
_WARM_UP_LINES = 1000


def measure(bench: Bench) -> None:
    library_seconds, directory = bench.index().build.seconds, bench.directory()
    lines, index = directory / "strings.txt", directory / "index"
    time_command = partial(_time, directory / "bytecode")
    corpora.write_lines(lines, bench.strings[:_WARM_UP_LINES])
    time_command("add", directory / "warm-up", lines)

    corpora.write_lines(lines, bench.strings)
    add_seconds = time_command("add", index, lines)
    queries = bench.queries(2)[:_SEARCHES]
    search_seconds = statistics.median(
        time_command("search", index, "-r", "2", "--", q) for q in queries
    )
    shutil.rmtree(directory)

    row = {
        "edlsh add seconds": add_seconds,
        "add_many seconds": library_seconds,
        "edlsh search ms": 1e3 * search_seconds,
    }
    bench.part.add_row("command", row)
    slowdown = add_seconds / library_seconds
    bench.part.add_target("edlsh add: time over add_many's", slowdown, "at most", 1.5)
    bench.part.add_target("edlsh search: median ms", 1e3 * search_seconds, "under", 300)


def _time(bytecode: Path, *arguments: str | Path) -> float:
    command = Path(sysconfig.get_path("scripts")) / "edlsh"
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
