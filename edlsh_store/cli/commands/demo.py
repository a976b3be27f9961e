import random
import string
import sys
import time
import unicodedata
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from edlsh_store import Index
from edlsh_store.cli.jobs.measuring import measure, misspell
from edlsh_store.cli.wording import byte_size
from edlsh_store.cli.writing.output import Output
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.schema import Cells, Highlight, result_columns
from edlsh_store.cli.writing.terminal import say

_RADIUS = 2
_QUERIES = 500
_MISSPELT = (
    "GREEK SMAL LETTER LAMBDA",
    "SNOWMAN WITHUOT SNOW",
    "FACE WITH TEARS OF JOI",
    "RIGHTWARD DOUBLE ARROWS",
)
# Names made by rule from the code point: over a hundred thousand that nobody would misspell.
_GENERATED = ("CJK UNIFIED IDEOGRAPH-", "CJK COMPATIBILITY IDEOGRAPH-", "HANGUL SYLLABLE ")


@click.command(short_help="Try the hash on the names of Unicode's characters.")
def demo() -> None:
    """Index the names of Unicode's characters with the hash, and look up misspelt ones.

    It needs no download, and removes its temporary index.
    """
    names = _character_names()
    with TemporaryDirectory(prefix="edlsh-demo-") as directory:
        location = Path(directory, "names.idx")
        _build(location, names)
        start = time.perf_counter()
        with Index.open(location, readonly=True) as index:
            say(f"Reopened it read-only in {1000 * (time.perf_counter() - start):.1f} ms.")
            _look_up(index)
            _measure(index, list(names.values()))


def _character_names() -> dict[int, str]:
    names = ((code, unicodedata.name(chr(code), "")) for code in range(sys.maxunicode + 1))
    return {code: name for code, name in names if name and not name.startswith(_GENERATED)}


def _build(location: Path, names: dict[int, str]) -> None:
    start = time.perf_counter()
    with (
        Index.create(location, max_radius=_RADIUS, method="lsh") as index,
        ProgressBar("Indexing") as progress,
    ):
        index.add_many(names.values(), ids=names.keys(), progress=progress)
        size = byte_size(index.stats().bytes)
    seconds = time.perf_counter() - start
    say(f'Indexed {len(names):,} Unicode names with method="lsh" in {seconds:.2f} s ({size}).')


def _look_up(index: Index) -> None:
    rows: list[Cells] = []
    for query in _MISSPELT:
        explanation = index.explain(query, _RADIUS)
        rungs = "+".join(sorted({step.kind for step in explanation.steps}))
        probes = sum(step.probes for step in explanation.steps)
        rows += [
            (query, match.text, match.distance, rungs, probes) for match in explanation.matches[:1]
        ]
    say()
    say(f"The closest name within {_RADIUS} edits of each misspelling:")
    columns = ("query", "text", "distance", "rung", "probes")
    highlight = Highlight(["query"], ["text"], index.settings)
    Output("table").write(result_columns(*columns), rows, highlight=highlight)


def _measure(index: Index, names: list[str]) -> None:
    generator = random.Random(0)
    rows = []
    for radius in range(1, _RADIUS + 1):
        sample = generator.sample(names, _QUERIES)
        queries = [misspell(name, radius, string.ascii_uppercase, generator) for name in sample]
        rows.append(measure(index, queries, radius))
    say()
    say(f"Recall and median times for {_QUERIES} random misspellings, against the exact scan:")
    columns = (
        "radius",
        "matches",
        "found",
        "recall",
        "guaranteed",
        "search_ms",
        "exact_ms",
        "rungs",
    )
    cells = ([getattr(row, name) for name in columns] for row in rows)
    Output("table").write(result_columns(*columns), cells)
    say()
    say("A scan is quick on so few names, but its time grows in step with the index.")
    say("`edlsh recall INDEX` measures the same on your own strings.")
