"""Queries from files, `edlsh complete` and `edlsh find`."""

import pytest

from edlsh_store import Index
from edlsh_store.cli.jobs.strands import reverse_complement
from tests.cli.conftest import column, jsonl, save


def indexed(texts, payloads=None, **settings):
    with Index.create("ix", **settings) as index:
        index.add_many(texts, payloads)


def test_a_query_carries_its_row_and_unmatched_ones_are_listed(edlsh):
    indexed(["Oslo", "O"])
    save("q.csv", "id,city,payload\n007,Olso,=x\n8,,y\n9,Lisbon,z\n")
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
    save("b.txt", "Oslo\n")
    outcome = edlsh(*command, "ix", "--queries", "a.txt", "--queries", "b.txt")
    assert "only 'b.txt' counts" in outcome.err
    assert len(outcome.out.splitlines()) == 2


def test_complete(edlsh):
    payloads = [{"n": 1, "cc": "PR"}, {"n": 9, "cc": "US"}, {"n": 5, "cc": "US"}]
    settings = {"casefold": True, "weight_field": "n", "filter_fields": ["cc"], "prefixes": True}
    indexed(["San Juan", "San Francisco", "Santa Fe"], payloads, **settings)
    assert column(edlsh("complete", "ix", "san", "-k", 2), "text") == ["San Francisco", "Santa Fe"]
    assert column(edlsh("complete", "ix", "san", "--where", "cc=PR"), "text") == ["San Juan"]
    outcome = edlsh("complete", "ix", "-r", 1, "--metric", "osa", stdin="san farn\n")
    assert (column(outcome, "text"), column(outcome, "distance")) == (["San Francisco"], ["1"])


def test_find_shows_each_occurrence_in_its_context(edlsh):
    indexed(["Die Straße nach Łódź ist lang"], ["book"], casefold=True, fold=["accents"])
    assert jsonl(edlsh("find", "ix", "lodz", "-r", 0, "--context", 18, "--format", "jsonl")) == [
        {
            "query": "lodz",
            "id": 0,
            "start": 16,
            "end": 20,
            "distance": 0,
            "before": "Die Straße nach ",
            "match": "Łódź",
            "after": " ist lang",
            "payload": "book",
        }
    ]


def test_find_on_both_strands(edlsh):
    indexed(["TTAACCGTGGGGACGGTTAGAATTC", "GGACGGTTGG"], [{"n": 0}, {"n": 1}], weight_field="n")
    find = ("find", "ix", "-r", 0, "--both-strands", "--show", "id,start,strand,match")
    assert edlsh(*find, "AACCGT").out.split()[4:] == [
        *("1", "2", "-", "ACGGTT"),
        *("0", "2", "+", "AACCGT"),
        *("0", "12", "-", "ACGGTT"),
    ]
    assert column(edlsh(*find, "AACCGT", "--limit", 1), "id") == ["1"]
    assert column(edlsh(*find, "GAATTC"), "strand") == ["+"]
    assert "line 2: --both-strands" in edlsh(*find, stdin="ACG\nPEPTIDE\n", code=1).err


@pytest.mark.parametrize(
    ("sequence", "other"),
    [("ACGTRYSWKMBDHVN", "NBDHVKMWSRYACGT"), ("aaCGn-r", "y-nCGtt"), ("AAGu", "aCUU")],
)
def test_reverse_complements(sequence, other):
    assert reverse_complement(sequence) == other
