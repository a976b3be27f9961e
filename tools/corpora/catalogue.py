"""The corpora that are kept in the cache, by name."""

import json
import random
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path

from tools.corpora import debian, pypi, synthetic
from tools.corpora.cache import cached_lines, read_lines
from tools.corpora.pypi import Payload

NAMES = ("words", "places", "paths", "reads", "templated", "clashing")
"""The corpora of about a million short strings, on which every peer and method is tried."""

ALL_PATHS = "all-paths"

_SAMPLE_SIZE = 1_000_000
_HELD_OUT_GENES = 200
_PASSAGE_LENGTHS = (1000, 2000)
_BOOK_LENGTH = 1_000_000


def cached_file(name: str) -> Path:
    """Return the corpus as a UTF-8 file with one string a line, building it on first use."""
    if name not in SOURCES:
        raise ValueError(f"there is no corpus {name!r}: choose from {', '.join(SOURCES)}")
    return cached_lines(f"corpora/{name}.txt", SOURCES[name])


def stream(name: str) -> Iterator[str]:
    """Yield the strings of a corpus without holding them."""
    return read_lines(cached_file(name))


def load(name: str, count: int | None = None) -> list[str]:
    """Return a corpus, or its first `count` strings."""
    return list(islice(stream(name), count))


def payloads(name: str, count: int | None = None) -> list[Payload] | None:
    """Return the fields of each string that `load` gives, or None if the corpus has no fields."""
    if name not in _FIELDS:
        return None

    def lines() -> Iterator[str]:
        fields = _FIELDS[name]()
        return (json.dumps(fields[string]) for string in stream(name))

    rows = islice(read_lines(cached_lines(f"corpora/{name}.jsonl", lines)), count)
    return json.loads(f"[{','.join(rows)}]")


def held_out_genes() -> list[str]:
    """Return 200 genes from the source of rrna that are not in it."""
    path = cached_lines(
        "corpora/rrna-held-out.txt", lambda: _shuffled(debian.genes())[:_HELD_OUT_GENES]
    )
    return list(read_lines(path))


def misspellings(words: Iterable[str]) -> list[tuple[str, str]]:
    """Return, shuffled, the real (misspelling, correction) pairs that `words` can correct."""
    known, corrections = set(words), pypi.corrections()
    return [
        (wrong, corrections[wrong])
        for wrong in _shuffled(corrections)
        if corrections[wrong] in known and wrong not in known
    ]


def _shuffled(strings: Iterable[str]) -> list[str]:
    ordered = sorted(set(strings) - {""})
    random.Random(0).shuffle(ordered)
    return ordered


def _cut(text: str, shortest: int, longest: int) -> Iterator[str]:
    """Yield consecutive stretches of random lengths, each extended to the end of a word."""
    generator, start = random.Random(0), 0
    while (end := text.find(" ", start + generator.randint(shortest, longest))) > 0:
        yield text[start:end]
        start = end + 1
    yield text[start:]


SOURCES: dict[str, Callable[[], Iterable[str]]] = {
    "words": lambda: _shuffled(debian.words()),
    "places": lambda: _shuffled(pypi.places()),
    "paths": lambda: load(ALL_PATHS, _SAMPLE_SIZE),
    "reads": lambda: _shuffled(debian.reads())[:_SAMPLE_SIZE],
    "templated": lambda: synthetic.templated(_SAMPLE_SIZE),
    "clashing": lambda: synthetic.clashing(_SAMPLE_SIZE),
    # In alphabetical order, so that an id says nothing of how common a word is.
    "spelling": lambda: sorted(pypi.dictionary()),
    "cities": lambda: load("places"),
    "planted": lambda: _shuffled(name.lower() for name in stream("places") if len(name) >= 5),
    "big-cities": lambda: _shuffled(pypi.big_cities()),
    "rrna": lambda: _shuffled(debian.genes())[_HELD_OUT_GENES:],
    "prose": lambda: _shuffled(_cut(debian.prose(), *_PASSAGE_LENGTHS)),
    "books": lambda: _shuffled(_cut(debian.prose(), _BOOK_LENGTH, _BOOK_LENGTH)),
    ALL_PATHS: lambda: _shuffled(debian.paths()),
}

_FIELDS: dict[str, Callable[[], dict[str, Payload]]] = {
    "spelling": pypi.dictionary,
    "cities": pypi.places,
    "big-cities": pypi.big_cities,
}
