import csv
import io
import json
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from edlsh_store.cli import main
from edlsh_store.cli.reading.model import ReadOptions
from edlsh_store.cli.reading.source import Source


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


class Reading(NamedTuple):
    texts: list
    payloads: list
    ids: list
    lines: list
    notes: str


def save(name, content):
    """Write the same bytes on every system, whatever its encoding and line ends."""
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)


def jsonl(outcome):
    return [json.loads(line) for line in outcome.out.splitlines()]


def column(outcome, name):
    return [row[name] for row in csv.DictReader(io.StringIO(outcome.out), delimiter="\t")]


@pytest.fixture(autouse=True)
def _in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def edlsh(capsys, monkeypatch):
    """Run the command in this process. It must exit with `code`."""

    def run(*arguments, stdin=b"", code=0):
        piped = stdin.encode() if isinstance(stdin, str) else stdin
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(piped)))
        outcome = Outcome(main([str(argument) for argument in arguments]), *capsys.readouterr())
        assert outcome.code == code, outcome.err
        return outcome

    return run


@pytest.fixture
def read():
    """Save the content under the name, and read it as `edlsh add` would."""

    def run(name, content, **options):
        save(name, content)
        source = Source(name, ReadOptions(**options))
        texts, payloads, ids, lines = [], [], [], []
        for batch in source.batches():
            texts += batch.texts
            payloads += batch.payloads or [None] * len(batch.texts)
            ids += batch.ids or []
            lines += batch.lines
        return Reading(texts, payloads, ids, lines, "\n".join(source.notes()))

    return run


@pytest.fixture
def small_blocks(monkeypatch):
    """Put block boundaries inside characters, line ends and records."""
    monkeypatch.setattr("edlsh_store.cli.reading.unpacking.BLOCK_BYTES", 61)
