"""The other libraries, each set up for plain Levenshtein distance on one thread."""

import time
from collections.abc import Iterable
from itertools import cycle
from pathlib import Path
from timeit import repeat
from typing import Any

import numpy as np
from rapidfuzz import fuzz, process, utils
from rapidfuzz.distance import Levenshtein

from tools.benchmark.contender import Contender
from tools.benchmark.pairs import Join, save_pairs
from tools.benchmark.sample import Sample
from tools.benchmark.truth import Answer

ONE_THREAD = {"RAYON_NUM_THREADS": "1"}


def percent(similarity: float) -> float:
    """Return RapidFuzz's cutoff, a hair lower so that rounding drops no score that equals it."""
    return 100 * similarity - 1e-4


def sorted_words(text: str) -> str:
    """Prepare a text so that `ratio` gives the score of `token_sort_ratio`, and much sooner."""
    return " ".join(sorted(utils.default_process(text).split()))


class RapidFuzz(Contender):
    """A scan, with no index: by `process.Matcher` or `extract`, whichever a trial finds quicker."""

    _TRIAL_SYMBOLS = 2_000_000

    def index(self, strings: Iterable[str], directory: Path) -> None:
        every = list(strings)
        self._take(every[: 1 + self._TRIAL_SYMBOLS * len(every) // sum(map(len, every))])
        query = every[-1][1:]
        trials = {
            "search": lambda: self.search(query, max(2, len(query) // 32)),
            "nearest": lambda: self.nearest(query),
            "similar": lambda: self.similar(query, 0.85),
        }
        seconds = {}
        for by_matcher in False, True:
            self._by_matcher = dict.fromkeys(trials, by_matcher)
            seconds[by_matcher] = {
                call: min(repeat(trial, number=1, repeat=2)) for call, trial in trials.items()
            }
        self._by_matcher = {call: seconds[True][call] < seconds[False][call] for call in trials}
        self._take(every)

    def _take(self, strings: list[str]) -> None:
        self._strings = strings
        self._matchers = {
            s: process.Matcher(strings, s) for s in (Levenshtein.distance, fuzz.ratio)
        }

    def _within(self, call: str, query: str, scorer: Any, cutoff: float) -> Any:
        if not self._by_matcher[call]:
            return process.extract(
                query, self._strings, scorer=scorer, score_cutoff=cutoff, limit=None
            )
        found = self._matchers[scorer].within([query], score_cutoff=cutoff)
        return list(zip(cycle([None]), found.scores.tolist(), found.indices.tolist()))

    def search(self, query: str, radius: int) -> Any:
        return self._within("search", query, Levenshtein.distance, radius)

    def decode(self, matches: Any) -> Answer:
        return {id: distance for _, distance, id in matches}

    def nearest(self, query: str, hint: int | None = None) -> int:
        scorer = Levenshtein.distance
        if self._by_matcher["nearest"]:
            return int(self._matchers[scorer].best([query], score_hint=hint).scores[0])
        return int(process.extractOne(query, self._strings, scorer=scorer, score_hint=hint)[1])

    def similar(self, query: str, similarity: float) -> Any:
        return self._within("similar", query, fuzz.ratio, percent(similarity))


class Tantivy(Contender):
    """A fuzzy term query over whole strings. It gives ids only, and reaches radius 2."""

    _MOST_HITS = 50_000
    _FAST_FIELDS: tuple[str, ...] = ("id",)

    def __init__(self) -> None:
        import tantivy

        self._tantivy = tantivy
        builder = tantivy.SchemaBuilder()
        builder.add_text_field("text", tokenizer_name="raw", index_option="basic")
        for field in self._FAST_FIELDS:
            builder.add_integer_field(field, fast=True)
        self._schema = builder.build()

    def index(self, strings: Iterable[str], directory: Path) -> None:
        document = self._tantivy.Document
        self._write((document(text=text, id=id) for id, text in enumerate(strings)), directory)

    def attach(self, directory: Path) -> None:
        """Open the index that another process built."""
        self._searcher = self._tantivy.Index.open(str(directory)).searcher()

    def _write(self, documents: Iterable[Any], directory: Path) -> None:
        index = self._tantivy.Index(self._schema, path=str(directory))
        # With this much heap a million strings are one segment, the fastest form to query.
        writer = index.writer(heap_size=1_000_000_000, num_threads=1)
        for document in documents:
            writer.add_document(document)
        writer.commit()
        writer.wait_merging_threads()
        index.reload()
        self._searcher = index.searcher()

    def search(self, query: str, radius: int) -> Any:
        fuzzy = self._tantivy.Query.fuzzy_term_query(
            self._schema, "text", query, distance=radius, transposition_cost_one=False
        )
        return self._searcher.search(fuzzy, limit=self._MOST_HITS, count=False).hits

    def decode(self, matches: Any) -> Answer:
        addresses = [address for _, address in matches]
        return dict.fromkeys(self._searcher.fast_field_values("id", addresses))


class SymSpell(Contender):
    """Symmetric deletion, with the compiled comparer of symspellpy's `editdistpy` extra."""

    def __init__(self) -> None:
        from symspellpy import SymSpell, Verbosity
        from symspellpy.editdistance import DistanceAlgorithm, EditDistance

        comparer = EditDistance(DistanceAlgorithm.LEVENSHTEIN_FAST)
        self._dictionary = SymSpell(max_dictionary_edit_distance=2, distance_comparer=comparer)
        self._all = Verbosity.ALL

    def index(self, strings: Iterable[str], directory: Path) -> None:
        # A term's count is the only value that it can carry, and must be positive.
        for count, text in enumerate(strings, start=1):
            self._dictionary.create_dictionary_entry(text, count)

    def search(self, query: str, radius: int) -> Any:
        return self._dictionary.lookup(query, self._all, radius)

    def decode(self, matches: Any) -> Answer:
        return {match.count - 1: match.distance for match in matches}


class Symscan(Contender):
    """Symmetric deletion for batches. It refuses other text than ASCII, so that is left out."""

    def __init__(self, max_radius: int = 2) -> None:
        import symscan

        self._symscan, self._max_radius = symscan, max_radius

    def index(self, strings: Iterable[str], directory: Path) -> None:
        strings = list(strings)
        self._ids = np.flatnonzero([text.isascii() for text in strings])
        self._reference = self._symscan.CachedRef(filter(str.isascii, strings), self._max_radius)

    def search(self, query: str, radius: int) -> Any:
        return self.search_many([query], radius) if query.isascii() else None

    def decode(self, matches: Any) -> Answer:
        if matches is None:
            return {}
        _, rows, distances = matches
        return dict(zip(self._ids[rows].tolist(), distances.tolist(), strict=True))

    def search_many(self, queries: list[str], radius: int) -> Any:
        return self._reference.get_neighbors_across(queries, radius)

    def build_and_join(self, sample: Sample, radius: int, output: Path) -> Join:
        strings = list(sample)
        start = time.perf_counter()
        pairs = self._symscan.get_neighbors_within(strings, radius)
        return save_pairs([pairs], time.perf_counter() - start, output)


PEERS: dict[str, type[Contender]] = {
    "RapidFuzz": RapidFuzz,
    "tantivy": Tantivy,
    "symspellpy": SymSpell,
    "symscan": Symscan,
}

_SHORT_STRINGS_ONLY = "made for short strings: it indexes only their first seven characters"
_TOO_MANY_DELETIONS = "stores every deletion variant, which for long strings exceeds the memory cap"
_LONG_STRINGS = ("paths", "reads", "templated", "clashing")

LEFT_OUT: dict[tuple[str, str], str] = {
    ("symscan", "places"): "reads only ASCII",
    **{("symscan", corpus): _TOO_MANY_DELETIONS for corpus in _LONG_STRINGS},
    **{("symspellpy", corpus): _SHORT_STRINGS_ONLY for corpus in _LONG_STRINGS},
}
"""Why a peer is not run on a corpus."""
