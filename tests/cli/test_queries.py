"""Queries from files, `edlsh complete` and `edlsh find`."""

from pathlib import Path

import pytest

from edlsh_store import Index
from tests.cli.conftest import jsonl


def indexed(texts, payloads=None, **settings):
    with Index.create("ix", **settings) as index:
        index.add_many(texts, payloads)


def test_a_query_carries_its_row_and_unmatched_ones_are_listed(edlsh):
    indexed(["Oslo", "O"])
    Path("q.csv").write_text("id,city,payload\n007,Olso,=x\n8,,y\n9,Lisbon,z\n")
    search = ("search", "ix", "-r", 2, "--queries", "q.csv", "--column", "city", "--format", "csv")
    assert edlsh(*search, "--carry", "--unmatched").out.splitlines() == [
        "query,query_line,query_id,query_payload,id,text,distance,payload",
        "Olso,2,007,'=x,0,Oslo,2,",
        ",3,8,y,,,,",
        "Lisbon,4,9,z,,,,",
    ]
    assert len(edlsh(*search, "--carry").out.splitlines()) == 2
    assert edlsh("search", "ix", "Lisbon", "-r", 1, "--unmatched").out.endswith("Lisbon\t\t\t\t\n")


def test_a_sequence_carries_its_name(edlsh):
    indexed(["ACGT"])
    [row] = jsonl(edlsh("nearest", "ix", "--carry", "--format", "jsonl", stdin=">r1 lane 2\nACT\n"))
    assert (row["query"], row["query_name"], row["query_description"]) == ("ACT", "r1", "lane 2")


@pytest.mark.parametrize("command", [("nearest",), ("recall", "-r", 1)])
def test_the_last_file_of_queries_wins_with_a_remark(edlsh, command):
    indexed(["Oslo"])
    Path("b.txt").write_text("Oslo\n")
    outcome = edlsh(*command, "ix", "--queries", "a.txt", "--queries", "b.txt")
    assert "only 'b.txt' counts" in outcome.err
    assert len(outcome.out.splitlines()) == 2
