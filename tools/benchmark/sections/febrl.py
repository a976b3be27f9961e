"""Linking two tables of people by name and address, beside RapidFuzz's `token_sort_ratio`."""

import csv
import io
import subprocess
import time
from importlib import import_module
from pathlib import Path

import numpy as np
from rapidfuzz import fuzz, process

from tools import corpora
from tools.benchmark.bench import Bench
from tools.benchmark.peers import percent, sorted_words
from tools.benchmark.results import Quality
from tools.benchmark.sections.command import INSTALLED
from tools.benchmark.subject import import_package
from tools.corpora.matches import FEBRL_COLUMNS

SIMILARITIES = (0.85, 0.7)

Table = list[dict[str, str]]
Links = tuple[float, list[tuple[str, str]]]
"""The seconds taken, and the `rec_id` on both sides of each pair."""


class Linker:
    """Links the two tables in each of the ways that are compared."""

    def __init__(self, source: Path | None = None) -> None:
        import_package(source)

    def load(self, left: Table, right: Table, directory: Path) -> None:
        self._tables, self._files = (left, right), [directory / "left.csv", directory / "right.csv"]
        for table, path in zip(self._tables, self._files, strict=True):
            with path.open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, list(table[0]))
                writer.writeheader()
                writer.writerows(table)

    def by_frames(self, library: str, similarity: float) -> Links:
        from edlsh_store.frames import link

        frames = [import_module(library).DataFrame(table) for table in self._tables]
        start = time.perf_counter()
        linked = link(*frames, FEBRL_COLUMNS, limit=None, min_similarity=similarity)
        seconds = time.perf_counter() - start
        return seconds, list(zip(linked["rec_id"], linked["rec_id_right"], strict=True))

    def by_command(self, similarity: float) -> Links:
        flags = ["--on", ",".join(FEBRL_COLUMNS), "--min-similarity", str(similarity)]
        flags += ["--limit", "none", "--format", "csv"]
        start = time.perf_counter()
        output = subprocess.check_output([INSTALLED, "link", *self._files, *flags], text=True)
        seconds = time.perf_counter() - start
        rows = csv.DictReader(io.StringIO(output))
        return seconds, [(row["rec_id"], row["rec_id_right"]) for row in rows]

    def by_rapidfuzz(self, similarity: float) -> Links:
        left, right = self._tables
        start = time.perf_counter()
        queries, choices = ([_sorted_words(row) for row in table] for table in self._tables)
        matcher = process.Matcher(choices, fuzz.ratio)
        bounds, partners, _ = matcher.within(queries, score_cutoff=percent(similarity))
        rows = np.repeat(np.arange(len(left)), np.diff(bounds)).tolist()
        found = zip(rows, partners.tolist(), strict=True)
        pairs = [(left[i]["rec_id"], right[j]["rec_id"]) for i, j in found]
        return time.perf_counter() - start, pairs


def _sorted_words(row: dict[str, str]) -> str:
    return sorted_words(" ".join(row[column] for column in FEBRL_COLUMNS))


def measure(bench: Bench) -> None:
    left, right, links = corpora.febrl()
    left = left[: bench.scaled(len(left))]
    people = {row["rec_id"] for row in left}
    links = {link for link in links if link[0] in people}
    linker = bench.start(Linker)
    linker.call("load", left, right, bench.directory())

    for similarity in SIMILARITIES:
        outcomes: dict[str, Links] = {
            "RapidFuzz": linker.call("by_rapidfuzz", similarity),
            "pandas": linker.call("by_frames", "pandas", similarity),
            "Polars": linker.call("by_frames", "polars", similarity),
            "the command": linker.call("by_command", similarity),
        }
        rows, theirs = {}, set(outcomes["RapidFuzz"][1])
        for name, (seconds, pairs) in outcomes.items():
            true = len(links.intersection(pairs))
            rows[name] = {
                "similarity": similarity,
                "linked by": name,
                "seconds": seconds,
                "pairs": len(pairs),
                "precision": true / len(pairs) if pairs else None,
                "recall": true / len(links),
            }
            bench.part.add_row("febrl", rows[name])
            if name != "RapidFuzz":
                differing = len(pairs) + len(theirs) - 2 * len(theirs.intersection(pairs))
                figure = f"{name}, {similarity}: pairs that differ from token_sort_ratio's"
                bench.part.add_target(figure, differing, "at most", 0)

        ours, peer = rows["pandas"], rows["RapidFuzz"]
        bench.part.add_job(
            f"link {len(left):,} people to {len(right):,}, similarity {similarity}",
            {"auto": ours["seconds"], "RapidFuzz": peer["seconds"]},
            Quality("recall", ours["recall"], peer["recall"]),
        )
