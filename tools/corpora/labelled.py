"""Other people's labelled sets. They are read from a directory, and never redistributed here.

- spelling/wikipedia.dat and spelling/aspell.dat: Wikipedia's list of common misspellings and
  Aspell's test set, as Roger Mitton publishes them in his "Corpora of misspellings for download".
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
