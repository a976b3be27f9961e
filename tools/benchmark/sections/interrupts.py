"""The longest that each kind of call would keep Ctrl-C waiting."""

import random
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from tools import corpora
from tools.benchmark.bench import Bench

_TICK_SECONDS, _LONGEST_CALL_SECONDS = 0.01, 4
_ROWS, _SYMBOLS = 1_000_000, 100_000


class _LongEnoughError(Exception):
    pass


def _longest_wait(call: Callable[[], object], *, whole: bool) -> float:
    """Python runs every signal's handler at the same places, so a timer's stands for Ctrl-C's.

    Time is the thread's own, which a busy machine does not stretch.
    """
    last = time.thread_time()
    longest, deadline = 0.0, time.monotonic() + _LONGEST_CALL_SECONDS

    def tick(*_: object) -> None:
        nonlocal last, longest
        now = time.thread_time()
        last, longest = now, max(longest, now - last)
        if not whole and time.monotonic() > deadline:
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise _LongEnoughError

    signal.signal(signal.SIGALRM, tick)
    with suppress(_LongEnoughError):
        signal.setitimer(signal.ITIMER_REAL, _TICK_SECONDS, _TICK_SECONDS)
        try:
            call()
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    return max(longest, time.thread_time() - last)


class Runner:
    def run(self, rows: int, symbols: int, directory: Path) -> dict[str, float]:
        from edlsh_store import Index

        fields = {"weight_field": "n", "filter_fields": ["n"], "unique_field": "n"}
        many = Index.create(directory / "many", prefixes=True, substrings=True, **fields)
        texts, everyone = list(corpora.random_strings(rows)), {"n": range(rows)}
        long = Index.create(directory / "long", casefold=True, substrings=True)
        draw = random.Random(0)
        one, other = ("".join(draw.choices("acgt", k=symbols)) for _ in range(2))
        upkeep = {
            "add_many": lambda: many.add_many(texts, ({"n": n} for n in range(rows))),
            "add of a book": lambda: long.add_many([one, "ß" + other * 150]),
            "delete_many": lambda: many.delete_many(range(0, rows, 9)),
            "compact": many.compact,
            "check": many.check,
            "backup": lambda: many.backup(directory / "copy"),
            "search that matches all": lambda: many.search("a", 50),
            "search with a huge where": lambda: many.search("a", 1, where=everyone),
            "complete of all": lambda: many.complete("", k=rows),
            "find of a common symbol": lambda: many.find("a", 0),
            "clusters": lambda: many.clusters(0, linkage="centroid"),
        }
        endless = {
            "nearest to a long string": lambda: many.nearest(one, rows),
            "complete of a long string": lambda: long.complete(other, symbols),
            "find of a long string": lambda: long.find(one[::-1], symbols * 6 // 10),
            "find in a book": lambda: long.find_many(["acg"] * 99, 1),
            "search_many": lambda: many.search_many(texts, 20, workers=2),
            "join": lambda: sum(1 for _ in many.join(30, workers=2)),
            "clusters of all": lambda: many.clusters(40, linkage="directional"),
            "iteration": lambda: sum(1 for _ in many),
        }
        calls = (upkeep | endless).items()
        return {name: _longest_wait(call, whole=name in upkeep) for name, call in calls}


def measure(bench: Bench) -> None:
    sizes = bench.scaled(_ROWS), bench.scaled(_SYMBOLS)
    for call, seconds in bench.start(Runner).call("run", *sizes, bench.directory()).items():
        bench.part.add_target(f"{call}: seconds that Ctrl-C may wait", seconds, "at most", 1)
