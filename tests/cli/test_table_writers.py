"""Tables from R and from databases, and tables without a header."""

import gzip

import pytest

from edlsh_store.cli.reading.model import InputError

NAMES = ["Harbour Bakery", "Northern Timber"]
FROM_R = '"name"\t"city"\n"1"\t"Harbour Bakery"\t"Leeds"\n"2"\t"Northern Timber"\t"York"\n'


@pytest.mark.parametrize(
    "content",
    [
        FROM_R,
        FROM_R.replace("\t", " "),
        FROM_R.replace("\t", ","),
        FROM_R.replace('"', ""),
        FROM_R.replace('"1"', '"north"').replace('"2"', '"south"'),
        FROM_R.replace('"Leeds"', '""').replace('"York"', '""'),
        FROM_R.replace('"Leeds"', "").replace('"York"', ""),
        FROM_R.replace('"Leeds"', "NA"),
        "# shops\n" + FROM_R,
    ],
)
def test_row_names(read, content):
    reading = read("shops.txt", content, column="name")
    assert reading.texts == NAMES
    assert list(reading.payloads[0]) == ["1", "city"]
    assert "--no-row-names" in reading.notes


@pytest.mark.parametrize("delimiter", [" ", "\t"])
def test_row_names_before_a_single_column(read, delimiter):
    content = '"x"\n"1"|"Harbour Bakery"\n"2"|"Northern Timber"\n'.replace("|", delimiter)
    assert read("a.tsv", content).texts == NAMES
    assert "--column" in read("a.txt", content).notes


@pytest.mark.parametrize(
    ("content", "named", "unnamed"),
    [
        ("name\tcity\n1\tHarbour Bakery\t\n2\tNorthern Timber\t\n", NAMES, ["1", "2"]),
        ('"name","city"\n"a","Harbour Bakery",""\n"b","Northern Timber",""\n', NAMES, ["a", "b"]),
    ],
)
def test_row_names_or_a_last_empty_cell(read, content, named, unnamed):
    with pytest.raises(InputError, match=r"line 2: .*row's name.*--row-names or --no-row-names"):
        read("a.csv", content, column="name")
    assert read("a.csv", content, column="name", row_names=True).texts == named
    assert read("a.csv", content, column="name", row_names=False).texts == unnamed


def test_spaces_between_quoted_names_divide_a_table(read):
    assert read("a.txt", '"n" "name"\n1.5 "Harbour Bakery"\n', column="name").texts == NAMES[:1]


def test_unquoted_commas_are_not_taken_for_row_names(read):
    with pytest.raises(InputError, match="one cell more than the header"):
        read("a.csv", "name,city\nSmith, John,Leeds\nDoe, Jane,York\n", column="name")


def test_numbered_rows_that_end_with_a_delimiter_have_no_names(read):
    reading = read("a.csv", "Shop No.,name\n1,Harbour Bakery,\n2,Northern Timber,\n", column="name")
    assert (reading.texts, reading.notes) == (NAMES, "")


@pytest.mark.parametrize(
    "values",
    [
        ["AAACCTGAGA-1", "AAACCTGTCC-1", "AAACGGGCAT-1"],
        ["AAACCTGAGA"],
        ["garden", "harden", "warden"],
        ["Kansas City", "Boston", "Salem"],
        ["Item 1", "Item 2"],
        ["ada@example.org", "alan@example.org"],
        ["0", "1", "2"],
        ["北京", "上海"],
    ],
    ids=lambda values: values[0],
)
def test_a_lone_column_without_a_header_loses_no_row(read, values):
    reading = read("barcodes.tsv.gz", gzip.compress("\n".join(values).encode()))
    assert (reading.texts, reading.lines[0]) == (values, 1)
    assert "pass --header 1 if" in reading.notes


@pytest.mark.parametrize(
    "content",
    [
        "barcode\nAAAC-1\nAAAG-1",
        "Supplier Name\nHarbour Bakery",
        "Cities\nBern\nOslo",
        "fruit\nApple\nPear",
        "Plate\nAB12\nCD34",
        "lot_ref\nabc\ndef",
        "0\nBern\nOslo",
        "V1\nBern\nOslo",
    ],
)
def test_a_lone_column_with_a_header(read, content):
    reading = read("a.csv", content)
    assert reading.texts == content.split("\n")[1:]
    assert "--header 0" in reading.notes


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize("path", ["C:\\temp\\new", "5\\"])
def test_quotes_escaped_by_backslashes(read, delimiter, path):
    written = path.replace("5\\", "5\\\\")
    content = f'name|city\n"The \\"Anchor\\" Inn"|"{written}"\n"12\\""|b\n'.replace("|", delimiter)
    reading = read("a.csv", content, column="name")
    assert reading.texts == ['The "Anchor" Inn', '12"']
    assert reading.payloads[0] == {"city": path}
    assert "--no-backslashes" in reading.notes


def test_backslashes_are_text_where_quotes_need_no_escapes(read):
    reading = read("a.csv", 'name,n\n"C:\\dir\\",1\n\\\\host\\temp,2\n', column="name")
    assert (reading.texts, reading.notes) == (["C:\\dir\\", "\\\\host\\temp"], "")


def test_an_escaped_quote_far_down_names_the_flag(read, small_blocks):
    content = "name,n\n" + "a,1\n" * 100 + '"say \\"hi\\"",2\n'
    with pytest.raises(InputError, match=r"line 102: .*--backslashes"):
        read("a.csv", content, column="name")
    assert read("a.csv", content, column="name", backslashes=True).texts[-1] == 'say "hi"'


def test_the_text_format_of_postgresql(read):
    content = "name\tcity\n\\N\tLeeds\ntab\\there\t\\N\nC:\\\\new\ttwo\\nlines\n\\\\N\tx\n"
    reading = read("a.tsv", content, column="name")
    assert (reading.texts, reading.lines) == (["tab\there", "C:\\new", "\\N"], [3, 4, 5])
    assert [payload["city"] for payload in reading.payloads] == ["", "two\nlines", "x"]
    assert "read \\N as empty in 2 cells; --no-backslashes keeps it" in reading.notes
    assert read("a.tsv", content, column="name", backslashes=False).texts[0] == "\\N"


def test_escapes_without_a_null_are_kept_and_reported(read):
    reading = read("a.tsv", "name\tn\nC:\\temp\t1\n", column="name")
    assert reading.texts == ["C:\\temp"] and "pass --backslashes" in reading.notes


def test_nulls_from_a_writer_that_escapes_nothing(read):
    reading = read("a.tsv", "name\tn\nAC\\DC\t\\N\nC:\\temp\t1\n", column="name")
    assert (reading.texts, reading.payloads[0]) == (["AC\\DC", "C:\\temp"], {"n": ""})


def test_escaped_delimiters_and_line_ends_of_mysql(read):
    reading = read("a.csv", "a\\,b,\\N\ntwo\\\nlines,1\nlast,2\n", header=0, column="1")
    assert (reading.texts, reading.lines) == (["a,b", "two\nlines", "last"], [1, 2, 4])


def test_an_export_keeps_its_backslashes(read):
    assert read("a.tsv", "id\ttext\tpayload\n0\t\\N\t\n1\ta\\tb\t\n").texts == ["\\N", "a\\tb"]
