"""`Source.rows`, and the flags that choose the string's columns."""

import pytest

from edlsh_store import Index
from edlsh_store.cli.reading.model import InputError, ReadOptions
from edlsh_store.cli.reading.source import Source
from tests.cli.conftest import save

PEOPLE = "first;last;city\nAda ; Lovelace;London\n;Plato;\n;;Rome\n;;\nAlan\n"


def rows_of(name, content, **options):
    save(name, content)
    rows = Source(name, ReadOptions(**options)).rows()
    return rows, [(row.text, row.line, list(row.cells)) for row in rows]


def test_a_table_keeps_every_cell_and_rows_without_a_string():
    table, rows = rows_of("a.csv", PEOPLE, columns=("last", "first"))
    assert (table.format, table.delimiter, table.has_header) == ("csv", ";", True)
    assert table.names == ["first", "last", "city"]
    assert rows == [
        ("Lovelace Ada", 2, ["Ada ", " Lovelace", "London"]),
        ("Plato", 3, ["", "Plato", ""]),
        ("", 4, ["", "", "Rome"]),
        ("Alan", 6, ["Alan", "", ""]),
    ]


def test_a_space_after_every_delimiter_is_no_part_of_a_cell():
    _, rows = rows_of("a.csv", 'a, b\n1, "x, y"\n2, z\n', column="b")
    assert rows == [("x, y", 2, ["1", "x, y"]), ("z", 3, ["2", "z"])]


def test_a_table_without_rows_or_without_a_header_has_names():
    assert rows_of("a.csv", "a,b\n", column="a")[0].names == ["a", "b"]
    table, _ = rows_of("a", "x\t1\n", header=0, column="1")
    assert (table.format, table.names, table.has_header) == ("tsv", ["1", "2"], False)


def test_plain_lines_are_one_column():
    table, rows = rows_of("a.txt", " a\n\nb")
    assert (table.format, table.names, table.delimiter) == ("text", ["text"], None)
    assert rows == [("a", 1, [" a"]), ("b", 3, ["b"])]


def test_sequences_can_be_written_back():
    table, rows = rows_of("a.fq", "@r1 lane 2\nAC\nGT\n+\nII\n#I\n@r2\n\n+\n\n")
    assert table.names == ["name", "description", "sequence", "quality"]
    assert rows == [("ACGT", 1, ["r1", "lane 2", "ACGT", "II#I"]), ("", 7, ["r2", "", "", ""])]
    assert rows_of("a.fa", ">s\nAC\n")[1] == [("AC", 1, ["s", "", "AC"])]


def test_json_names_a_field_that_comes_late():
    save("a.jsonl", '{"org": {"name": " a"}}\n' * 3000 + '{"n": 1}\n')
    table = Source("a.jsonl", ReadOptions(column="org.name")).rows()
    first, *_, last = table
    assert table.names == ["org", "n"]
    assert first == ("a", 1, [{"name": " a"}, None], {"org": {"name": " a"}})
    assert last == ("", 3001, [None, 1], {"n": 1})


@pytest.mark.parametrize(("name", "content"), [("a.csv", PEOPLE), ("a.jsonl", '{"first": "a"}')])
def test_a_wrong_column_is_refused_before_any_row(name, content):
    save(name, content)
    with pytest.raises(InputError, match=rf"^{name}.*'middle'.*--columns"):
        Source(name, ReadOptions(columns=("first", "middle"))).rows()


@pytest.mark.parametrize(
    "content",
    [
        'first,"last, or only",n\nAda,Lovelace,1\n,Plato,2\n,,3\n',
        '{"first": "Ada", "last, or only": "Lovelace", "n": "1"}\n'
        '{"first": null, "last, or only": "Plato", "n": "2"}\n{"n": "3"}',
    ],
)
def test_columns_are_joined(edlsh, content):
    outcome = edlsh("add", "ix", "-", "--columns", 'first, "last, or only"', stdin=content)
    assert "skipped 1 " in outcome.err
    with Index.open("ix") as index:
        assert list(index) == [(0, "Ada Lovelace", {"n": "1"}), (1, "Plato", {"n": "2"})]


def test_the_last_column_wins_with_a_remark(edlsh):
    outcome = edlsh("add", "ix", "-", "--column", "first", "--column", "last", stdin=PEOPLE)
    assert "--column was given 2 times; only 'last' counts; --columns joins" in outcome.err
    with Index.open("ix") as index:
        assert [record.text for record in index] == ["Lovelace", "Plato"]


@pytest.mark.parametrize("flags", [["a,"], [""], ["a,a"], ["a,b", "--column", "a"]])
def test_wrong_lists_of_columns(edlsh, flags):
    assert "--columns" in edlsh("add", "ix", "-", "--columns", *flags, stdin=PEOPLE, code=2).err
