"""The speed of a link by words, build included, on one thread."""

import time
from collections.abc import Iterable
from functools import partial

from tools.benchmark.bench import Bench
from tools.benchmark.processes import Remote
from tools.benchmark.quality import f1_of_links
from tools.corpora.addresses import people

_LEAST_GAINS = {20_000: 4, 200_000: 8}
"""Over string_grouper, by the number of names."""
_PEOPLE, _AWKWARD_ROWS = 1_000_000, 200_000
_AWKWARD = {"one word in every row": "Acme {}", "every row the same": "Acme Trading"}


class WordLinker:
    def load(self, left: Iterable[str], right: Iterable[str]) -> None:
        import pandas as pd

        from edlsh_store import frames

        self._link = frames.link
        self._tables = [pd.DataFrame({"name": list(side)}).reset_index() for side in (left, right)]

    def link(self) -> tuple[float, int]:
        """Return the seconds, and the number of links."""
        start = time.perf_counter()
        self._linked = self._link(*self._tables, "name", score="words")
        return time.perf_counter() - start, len(self._linked)

    def links(self) -> set[tuple[int, int]]:
        return set(zip(self._linked["index"], self._linked["index_right"], strict=True))


def measure(bench: Bench) -> None:
    for count, least_gain in _LEAST_GAINS.items():
        names = bench.queries(1, count)
        run = partial(_run, left=names, right=bench.sample)
        rows = {"by words": run(bench.start(WordLinker))}
        if theirs := bench.attempt("string_grouper", run):
            rows["string_grouper"] = theirs
        for name, row in rows.items():
            bench.part.add_row("linking", {"contender": name, "names": len(names), **row})
        ours, job = rows["by words"], f"link {len(names):,} names by words"
        gain = theirs and theirs["seconds"] / ours["seconds"]
        bench.part.add_target(f"{job}: speed over string_grouper", gain, "at least", least_gain)
        bench.part.add_target(f"{job}: peak private MB", ours["peak private MB"], "at most", 1500)
        if theirs:
            bench.part.add_job(job, {"auto": ours["seconds"], "string_grouper": theirs["seconds"]})


def measure_growth(bench: Bench) -> None:
    def addresses(rows: int) -> dict[str, float]:
        table = people(bench.strings, rows)
        return _run(bench.start(WordLinker), *table)

    def awkward(pattern: str, rows: int) -> dict[str, float]:
        names = list(map(pattern.format, bench.strings[: rows + rows // 2]))
        return _run(bench.start(WordLinker), names[-rows:], names[:rows])

    cases = {"names with addresses": (addresses, _PEOPLE)}
    cases |= {case: (partial(awkward, each), _AWKWARD_ROWS) for case, each in _AWKWARD.items()}
    for case, (run, most) in cases.items():
        sizes = bench.scaled(most // 10), bench.scaled(most)
        few, many = rows = list(map(run, sizes))
        for size, row in zip(sizes, rows, strict=True):
            bench.part.add_row("link growth", {"tables": case, "rows in each": size, **row})
        growth = many["seconds"] / few["seconds"]
        bench.part.add_target(f"{case}: time for ten times the rows", growth, "at most", 15)


def _run(
    remote: Remote,
    left: Iterable[str],
    right: Iterable[str],
    true_links: set[tuple[int, int]] | None = None,
) -> dict[str, float]:
    remote.call("load", left, right)
    (seconds, linked), peak = remote.call_watching_memory("link")
    row = {"seconds": seconds, "linked": linked, "peak private MB": peak / 1e6}
    if true_links:
        row["F1"] = f1_of_links(remote.call("links"), true_links)
    remote.close()
    return row
