"""Runs on each platform in turn, to show that an index means the same on all of them.

    python -m tools.platforms.exchange create DIRECTORY
    python -m tools.platforms.exchange visit DIRECTORY

A visit must get the answers that the last one left. It then writes, and leaves its own.
"""

import json
import sys
from pathlib import Path
from typing import Any

import pyarrow as pa

from edlsh_store import Index
from edlsh_store.frames import link
from tools.workload import related_texts

_BATCH = 3000
_SETTINGS: dict[str, dict[str, Any]] = {
    "plain": {"metric": "osa", "weight_field": "count", "filter_fields": ["side"]},
    "hashed": {"method": "lsh", "max_radius": 2, "seed": 1},
    "inside": {"prefixes": "words", "substrings": True},
}


def _urls(directory: Path) -> dict[str, dict[str, Any]]:
    return {
        f"{scheme}://{directory / f'{name}.{scheme}'}": settings
        for scheme in ("lmdb", "sqlite")
        for name, settings in _SETTINGS.items()
    }


def _phrases(seed: int) -> list[str]:
    words = related_texts(seed, _BATCH)
    return [f"{word} {words[row // 7]}" if row % 3 else word for row, word in enumerate(words)]


def _write(index: Index) -> None:
    payloads = [{"count": row * row, "side": row % 2} for row in range(_BATCH)]
    ids = index.add_many(_phrases(len(index)), payloads)
    index.delete_many(ids[::9])
    index.add("one more, in a segment of its own", payloads[0])


def _answers(index: Index) -> dict[str, Any]:
    texts = [record.text for record in index]
    queries = [text[:2] + text[3:] for text in texts[:: len(texts) // 40]]
    tables = pa.table({"name": queries}), pa.table({"name": texts[-_BATCH:]})
    answers = {
        "records": list(index),
        "search": [index.search(query, 2) for query in queries],
        "nearest": [index.nearest(query, 3) for query in queries],
        "suggest": [index.suggest(query) for query in queries],
        "complete": [index.complete(query[:6], 1, anywhere=True) for query in queries],
        "extract": index.extract(", ".join(queries)),
        "find": [index.find(query, 1) for query in queries if len(query) > 12],
        "join": sum(len(batch.left) for batch in index.join(1)),
        "link": link(*tables, "name", score="words").to_pydict(),
    }
    plain: dict[str, Any] = json.loads(json.dumps(answers))
    return plain


def create(directory: Path) -> None:
    directory.mkdir()
    for url, settings in _urls(directory).items():
        Index.create(url, **settings).close()
    _write_and_answer(directory)


def visit(directory: Path) -> None:
    left = json.loads((directory / "answers.json").read_text("ascii"))
    for url, expected in zip(_urls(directory), left, strict=True):
        with Index.open(url, readonly=True) as index:
            index.check()
            if wrong := [
                call for call, found in _answers(index).items() if found != expected[call]
            ]:
                raise SystemExit(f"{url} gives other answers here: {', '.join(wrong)}")
    _write_and_answer(directory)


def _write_and_answer(directory: Path) -> None:
    answers = []
    for url in _urls(directory):
        with Index.open(url) as index:
            _write(index)
            answers.append(_answers(index))
    (directory / "answers.json").write_text(json.dumps(answers), "ascii")


if __name__ == "__main__":
    {"create": create, "visit": visit}[sys.argv[1]](Path(sys.argv[2]))
