"""Other people's labelled sets. They are read from a directory, and never redistributed here.

- spelling/wikipedia.dat and spelling/aspell.dat: Wikipedia's list of common misspellings and
  Aspell's test set, as Roger Mitton publishes them in his "Corpora of misspellings for download".
- ncbi-disease/NCBItrainset_corpus.txt and NCBItestset_corpus.txt: the NCBI disease corpus (Doğan,
  Leaman and Lu; public domain), from the repository spyysalo/ncbi-disease.
- abt-buy/abt.csv, buy.csv and gt.csv: the Leipzig benchmark of Köpcke, Thor and Rahm, as it is in
  data/ccer/D2 of https://github.com/AI-team-UoA/pyJedAI.
- chicago/csv_example_input_with_true_ids.csv: the City of Chicago's early childhood sites, from
  csv_example of https://github.com/dedupeio/dedupe-examples.
"""

from collections.abc import Iterable
from pathlib import Path

from tools.corpora.cache import MissingSourceError


def labelled_file(directory: Path | None, name: str) -> Path:
    if directory is None or not (directory / name).is_file():
        raise MissingSourceError(
            f"{name} is missing: give --labelled a directory as tools/corpora/labelled.py describes"
        )
    return directory / name


def listed_misspellings(
    directory: Path | None, name: str, words: Iterable[str]
) -> list[tuple[str, str]]:
    """Return, in lower case, the (misspelling, correction) pairs that `words` can correct."""
    known, pairs, meant = set(words), [], ""
    for word in labelled_file(directory, f"spelling/{name}.dat").read_text("utf-8").lower().split():
        if word.startswith("$"):
            meant = word[1:]
        elif meant in known and word not in known and word.isalpha():
            pairs.append((word, meant))
    return pairs


def diseases(directory: Path | None, part: str) -> tuple[list[str], set[tuple[int, int, int]]]:
    """Return the texts of the "train" or "test" set, and each mention's (text, start, end)."""
    texts, mentions = [], set()
    path = labelled_file(directory, f"ncbi-disease/NCBI{part}set_corpus.txt")
    for entry in path.read_text("utf-8").strip().split("\n\n"):
        title, abstract, *labels = entry.splitlines()
        mentions |= {(len(texts), *map(int, label.split("\t")[1:3])) for label in labels}
        texts.append(" ".join(line.split("|", 2)[2] for line in (title, abstract)))
    return texts, mentions
