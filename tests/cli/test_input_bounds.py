"""No input makes reading take memory in proportion to its size, or quadratic work."""

import io
import json
import sys
import tracemalloc
from contextlib import contextmanager
from itertools import chain, repeat
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from edlsh_store import Index, Settings
from edlsh_store.cli.reading import decoding, loading, model, unpacking
from edlsh_store.cli.reading.model import InputError, ReadOptions
from edlsh_store.cli.reading.records import json_cursor
from edlsh_store.cli.reading.source import Source
from edlsh_store.intake.records import RecordStream

MEGABYTE = 1_000_000


class Pipe(io.RawIOBase):
    """Repeats a part without holding the whole, and counts what was taken."""

    def __init__(self, start, part, times):
        self._parts = chain([start.encode()], repeat(part.encode(), times))
        self._current = io.BytesIO()
        self.taken = 0

    def readable(self):
        return True

    def readinto(self, buffer):
        while not (count := self._current.readinto(buffer)):
            if (part := next(self._parts, None)) is None:
                return 0
            self._current = io.BytesIO(part)
        self.taken += count
        return count


@pytest.fixture
def piped(monkeypatch):
    def pipe(*arguments):
        raw = Pipe(*arguments)
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(raw, 8192)))
        return raw

    return pipe


@contextmanager
def memory_below(megabytes):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * MEGABYTE
    finally:
        tracemalloc.stop()


WIDE = "A" * MEGABYTE
# Oversized records are met sooner with every limit and buffer at a tenth of its size.
SCALE = 10
LONG = "A" * (MEGABYTE // SCALE)
WRAPPED = ("A" * 999 + "\n") * (1000 // SCALE)
OVERSIZED = {
    "wrapped fasta": (">a\nAC\n>b\n", WRAPPED, {}, 3, 5),
    "unwrapped fasta": (">a\nAC\n>b\n", LONG, {}, 4, 10),
    "fastq": ("@a\nAC\n+\nII\n@b\n", WRAPPED, {}, 5, 5),
    "lines": ("a\n", LONG + "\n", {}, 2, 5),
    "one line": ("a\n", LONG, {}, 2, 10),
    "counts": ("a 1\n", LONG + " 1\n", {"input_format": "counts"}, 2, 10),
    "cells": ("name,n\na,1\n", LONG * 2 + ",1\n", {"column": "name"}, 3, 10),
    "json strings": ('{"text": "a"}\n', f'{{"text": "{LONG}"}}\n', {}, 2, 10),
    "one json string": ('{"text": "a"}\n{"text": "', LONG, {}, 2, 25),
    "an unclosed quote": ('name,n\na,1\n"', WRAPPED, {"column": "name"}, 3, 25),
    "a row of quoted lines": ("name,n\na,1\n", f'"{WRAPPED}",', {"column": "name"}, 3, 25),
    "no header": ("", " " * len(LONG) + "\n", {"column": "name"}, None, 25),
    "document": ("", WRAPPED, {"input_format": "document"}, None, 5),
}


@pytest.mark.parametrize("form", OVERSIZED)
def test_an_oversized_record_is_refused_where_it_is_met(piped, monkeypatch, form):
    for module, limit in (
        (unpacking, "BLOCK_BYTES"),
        (decoding, "LONG_LINE"),
        (model, "BATCH_CHARACTERS"),
        (model, "LONGEST_PAYLOAD"),
    ):
        monkeypatch.setattr(module, limit, getattr(module, limit) // SCALE)
    longest = ReadOptions().longest_text // SCALE
    start, part, options, line, megabytes = OVERSIZED[form]
    pipe = piped(start, part, 125)
    with pytest.raises(InputError, match=r"limit|not closed|no table") as refusal:
        list(Source("-", ReadOptions(**options, longest_text=longest)).batches())
    assert refusal.value.line == line
    assert pipe.taken < megabytes * MEGABYTE / SCALE


def test_an_index_of_substrings_takes_longer_texts(read):
    options = ReadOptions().for_index(casefold=False, substrings=True)
    genome = read("a.fa", ">a\n" + WIDE * 3, longest_text=options.longest_text)
    assert genome.texts == [WIDE * 3]


class Sink:
    """Reads as `add_many` does, but stores nothing."""

    def add_many(self, texts, payloads, **_):
        stream = RecordStream(Settings(), texts, payloads, None)
        assert all(batch.payloads for batch in stream.batches(0, lambda: None))
        return stream.ids


@pytest.mark.parametrize(
    ("start", "part"),
    [
        ("", f'{{"text": "a", "notes": "{WIDE}"}}\n'),
        ("text,notes\n", f"a,{WIDE[:-9]}\n"),
        ("", f">a {WIDE}\nACGT\n"),
    ],
    ids=["json", "csv", "fasta"],
)
def test_large_payloads_do_not_pile_up(piped, start, part):
    piped(start, part, 70)
    options = ReadOptions(column="text" if start else None)
    with memory_below(60):
        assert loading.Load(Source("-", options)).into(Sink(), new_ids=True, workers=1) == 70


def test_large_values_in_parquet_do_not_pile_up():
    notes = pa.DictionaryArray.from_arrays([0] * 400, [WIDE[:200_000]])
    pq.write_table(pa.table({"text": ["a"] * 400, "notes": notes}), "a", store_schema=False)
    with memory_below(50):
        assert sum(len(batch.texts) for batch in Source("a", ReadOptions()).batches()) == 400


def test_a_file_of_several_batches_is_added_whole_or_not_at_all(edlsh, small_blocks, monkeypatch):
    monkeypatch.setattr(model, "BATCH_CHARACTERS", 100)
    monkeypatch.setattr("edlsh_store.cli.reading.decoding.LONG_LINE", 5000)
    content = "text,id,n\n" + "".join(f"word {id},{id},{id}\n\n" for id in range(100))
    arguments = ["add", "ix", "-", "--id-column", "id"]
    refused = edlsh(*arguments, stdin=content + "again,7,0\n", code=1)
    assert "line 202: line 16 has the id 7 already" in refused.err
    refused = edlsh(*arguments, stdin=content + f"big,100,{WIDE * 2}\n", code=1)
    assert "line 202: the payload takes" in refused.err
    assert not Path("ix").exists()
    edlsh(*arguments, stdin=content)
    with Index.open("ix") as index:
        assert list(index) == [(id, f"word {id}", {"n": str(id)}) for id in range(100)]


@pytest.mark.parametrize("longest", [10_000, 10_000_000])
def test_an_indented_document_takes_linear_work(read, monkeypatch, longest):
    monkeypatch.setattr("edlsh_store.cli.reading.unpacking.BLOCK_BYTES", 1000)
    monkeypatch.setattr(model, "LONGEST_PAYLOAD", longest)
    decode, decoded = json_cursor._decode, []

    def counting(text, start):
        decoded.append(len(text) - start)
        value, end = decode(text, start)
        decoded[-1] = end - start
        return value, end

    monkeypatch.setattr(json_cursor, "_decode", counting)
    content = json.dumps({"results": [{"name": str(n)} for n in range(5000)]}, indent=2)
    reading = read("a.json", content, column="name", longest_text=10)
    assert reading.texts == list(map(str, range(5000)))
    assert reading.lines[-1] == 3 * 5000
    assert sum(decoded) < 5 * len(content)
