"""`edlsh extract`, and `edlsh complete --anywhere`."""

import pytest

from edlsh_store import Index
from tests.cli.conftest import column, jsonl, save


@pytest.fixture(autouse=True)
def _places(edlsh, _in_empty_directory):
    places = "name,cc\nSan Francisco,US\nNew York,US\nYork,GB\n"
    flags = "--column", "name", "--casefold", "--fold", "punctuation", "--filter-fields", "cc"
    edlsh("add", "places", "-", *flags, "--prefixes=words", stdin=places)


def test_each_mention_has_its_file_line_and_context(edlsh):
    save("trip.txt", "A plan\n\n  We flew to San Fransisco.\n")
    found = jsonl(
        edlsh(
            "extract",
            "places",
            "trip.txt",
            "-",
            "--context",
            5,
            "--format",
            "jsonl",
            stdin="york\n",
        )
    )
    assert found[0] == {
        "file": "trip.txt",
        "line": 3,
        "id": 0,
        "start": 13,
        "end": 26,
        "distance": 1,
        "before": "to ",
        "match": "San Fransisco",
        "after": ".",
        "text": "San Francisco",
        "payload": {"cc": "US"},
    }
    assert [(row["file"], row["line"], row["text"]) for row in found[1:]] == [
        ("standard input", 1, "York")
    ]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ([], ["New York", "San Francisco"]),
        (["--overlaps"], ["New York", "York", "San Francisco"]),
        (["--edits-from", "none"], ["New York"]),
        (["--where", "cc=GB", "--workers", 2], ["York"]),
    ],
)
def test_keywords_are_flags(edlsh, flags, expected):
    assert (
        column(edlsh("extract", "places", "-", *flags, stdin="New York, San Fransisco\n"), "text")
        == expected
    )


def test_in_a_document_a_mention_may_span_lines(edlsh):
    save("book.txt", "York\n" + "x " * 60_000 + "\nto New\nYork and\nyork\n")
    found = jsonl(
        edlsh("extract", "places", "book.txt", "--input-format", "document", "--format", "jsonl")
    )
    assert [(row["line"], row["before"], row["text"], row["after"]) for row in found] == [
        (1, "", "York", ""),
        (3, "to ", "New York", " and"),
        (5, "", "York", ""),
    ]


def test_a_tables_other_columns_are_carried_if_all_files_have_them(edlsh):
    save("a.csv", 'ticket,note\n007,"two\nlines"\n008,\n009,to York\n')
    save("b.csv", "order,note\n1,York\n")
    flags = "--column", "note", "--carry"
    found = edlsh("extract", "places", "a.csv", "a.csv", *flags)
    assert (column(found, "line"), column(found, "query_ticket")) == (["5"] * 2, ["009"] * 2)
    assert (
        "b.csv: --carry needs" in edlsh("extract", "places", "a.csv", "b.csv", *flags, code=1).err
    )


def test_bad_lengths_are_a_usage_error(edlsh):
    assert "8,16" in edlsh("extract", "places", "-", "--edits-from", "0", code=2).err


def test_a_prefix_may_begin_at_any_word(edlsh):
    assert column(edlsh("complete", "places", "yor"), "text") == ["York"]
    assert column(edlsh("complete", "places", "yor", "--anywhere"), "text") == ["New York", "York"]


@pytest.mark.parametrize(
    ("arguments", "index", "expected"),
    [
        (["new", "-", "--prefixes", "words"], "new", "words"),
        (["--prefixes=words", "new", "-"], "new", "words"),
        (["new", "--prefixes", "-"], "new", True),
        (["--prefixes", "words", "-"], "words", True),
    ],
)
def test_prefixes_takes_words_without_taking_a_name_for_it(edlsh, arguments, index, expected):
    edlsh("add", *arguments, stdin="a\n")
    with Index.open(index) as opened:
        assert opened.settings.prefixes == expected
