"""The peers that are made for one job, each set up as its own users would, on one thread."""

import shutil
import subprocess
import time
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tools.benchmark.contender import Library
from tools.benchmark.peers import Tantivy
from tools.corpora import write_lines


class Speller(Library):
    """symspellpy's best suggestion, by OSA distance and then by count."""

    def __init__(self) -> None:
        from symspellpy import SymSpell, Verbosity
        from symspellpy.editdistance import DistanceAlgorithm, EditDistance

        comparer = EditDistance(DistanceAlgorithm.DAMERAU_OSA_FAST)
        self._dictionary = SymSpell(max_dictionary_edit_distance=2, distance_comparer=comparer)
        self._top = Verbosity.TOP

    def index(self, strings: Iterable[str], directory: Path) -> None:
        for word, payload in zip(strings, self.payloads, strict=True):
            self._dictionary.create_dictionary_entry(word, payload["count"])

    def correct(self, word: str) -> Any:
        return self._dictionary.lookup(word, self._top, 2)


class CompiledSpeller(Library):
    """The same by symspellcpppy, which is SymSpell in C++."""

    def __init__(self) -> None:
        from SymSpellCppPy import SymSpell, Verbosity

        self._dictionary, self._top = SymSpell(), Verbosity.TOP

    def index(self, strings: Iterable[str], directory: Path) -> None:
        counts = (f"{word} {p['count']}" for word, p in zip(strings, self.payloads, strict=True))
        path = directory / "counts.txt"
        write_lines(path, counts)
        self._dictionary.load_dictionary(str(path), 0, 1, " ")
        # Otherwise the file would be taken for the index, which is in memory.
        path.unlink()

    def correct(self, word: str) -> Any:
        return self._dictionary.lookup(word, self._top, 2)


class Aspell(Library):
    """Aspell with its own English dictionary, through `aspell -a`. Suggestions are cut to ours."""

    def __init__(self) -> None:
        if not shutil.which("aspell"):
            raise ImportError("run `apt-get install aspell aspell-en`")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = subprocess.Popen(["aspell", "-a", "-l", "en_US"], text=True, **pipes)
        self._process.stdout.readline()

    def index(self, strings: Iterable[str], directory: Path) -> None:
        self._known = set(strings)

    def correct(self, word: str) -> list[str]:
        print(f"^{word}", file=self._process.stdin, flush=True)
        answer = "".join(iter(self._process.stdout.readline, "\n")).partition("\n")[0]
        suggestions = answer.partition(": ")[2].lower().split(", ")
        return [suggestion for suggestion in suggestions if suggestion in self._known]


class Completer(Tantivy):
    """tantivy's fuzzy prefix query, ordered by population."""

    _FAST_FIELDS = ("id", "population")

    def index(self, strings: Iterable[str], directory: Path) -> None:
        documents = (
            self._tantivy.Document(text=text, id=id, population=city["population"])
            for id, (text, city) in enumerate(zip(strings, self.payloads, strict=True))
        )
        self._write(documents, directory)

    def complete(self, prefix: str, radius: int, k: int) -> Any:
        fuzzy = self._tantivy.Query.fuzzy_term_query(
            self._schema, "text", prefix, distance=radius, transposition_cost_one=False, prefix=True
        )
        return self._searcher.search(fuzzy, limit=k, count=False, order_by_field="population").hits

    def completed_ids(self, prefix: str, radius: int, k: int) -> list[int]:
        return list(self.decode(self.complete(prefix, radius, k)))


class Sassy(Library):
    """A vector scan of one strand. The texts are joined into one, which is its fastest way."""

    def __init__(self, alphabet: str) -> None:
        import sassy

        self._searcher = sassy.Searcher(alphabet, rc=False)

    def index(self, strings: Iterable[str], directory: Path) -> None:
        self._text = "".join(strings).encode()

    def find(self, query: str, radius: int) -> Any:
        return self._searcher.search(query.encode(), self._text, radius)


class Edlib(Library):
    """A bit-parallel scan of each text in turn, for its least distance."""

    def __init__(self) -> None:
        import edlib

        self._align = edlib.align

    def index(self, strings: Iterable[str], directory: Path) -> None:
        self._texts = [text.encode() for text in strings]

    def find(self, query: str, radius: int) -> Any:
        pattern = query.encode()
        return [
            self._align(pattern, text, "HW", "distance", radius)["editDistance"]
            for text in self._texts
        ]


class AhoCorasick(Library):
    """Finds the longest names, without typos and without regard to words."""

    def __init__(self) -> None:
        import ahocorasick_rs

        self._library = ahocorasick_rs

    def index(self, strings: Iterable[str], directory: Path) -> None:
        longest = self._library.MatchKind.LeftmostLongest
        self._automaton = self._library.AhoCorasick(strings, matchkind=longest)

    def extract(self, texts: list[str]) -> Any:
        return list(map(self._automaton.find_matches_as_indexes, texts))


class UmiTools:
    """UMI-tools' directional clusters, with the counting that it leaves to its caller."""

    def __init__(self) -> None:
        from umi_tools.network import UMIClusterer

        self._clusterer = UMIClusterer(cluster_method="directional")

    def cluster(self, reads: list[str]) -> tuple[float, list[int]]:
        """Return the seconds taken, and a label for each read."""
        start = time.perf_counter()
        counts = {umi.encode(): count for umi, count in Counter(reads).items()}
        groups = self._clusterer(counts, threshold=1)
        label = {umi.decode(): number for number, group in enumerate(groups) for umi in group}
        labels = [label[read] for read in reads]
        return time.perf_counter() - start, labels


class StringGrouper:
    """Each name's best match by TF-IDF of 3-grams, at its default cosine."""

    def __init__(self) -> None:
        from string_grouper import match_strings

        self._match = match_strings

    def load(self, left: Iterable[str], right: Iterable[str]) -> None:
        import pandas as pd

        self._sides = pd.Series(list(right)), pd.Series(list(left))

    def link(self) -> tuple[float, int]:
        start = time.perf_counter()
        linked = self._match(*self._sides, max_n_matches=1, number_of_processes=1)
        return time.perf_counter() - start, len(linked)


SPECIALISTS: dict[str, type] = {
    "symspellpy-top": Speller,
    "symspellcpppy": CompiledSpeller,
    "Aspell": Aspell,
    "tantivy-prefix": Completer,
    "ahocorasick-rs": AhoCorasick,
    "Sassy": Sassy,
    "edlib": Edlib,
    "UMI-tools": UmiTools,
    "string_grouper": StringGrouper,
}
