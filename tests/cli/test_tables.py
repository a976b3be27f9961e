import pytest

from edlsh_store.cli.reading.model import InputError

HEADER = "id,name,cc\n"
BODY = '1,Reykjavík,IS\n7,"Washington, D.C.",US\n9,007,NA\n'
TABLE = HEADER + BODY
TEXTS = ["Reykjavík", "Washington, D.C.", "007"]


def separated(delimiter):
    return TABLE.replace(",", delimiter).replace(f"{delimiter} D.C.", ", D.C.")


SAVED = {
    "clean": (TABLE, ""),
    "semicolons": (separated(";").replace('"', ""), ""),
    "tabs": (separated("\t"), ""),
    "bars": (separated("|"), ""),
    "space after commas": (separated(", "), ""),
    "sep line": ("sep=;\n" + separated(";"), ""),
    "spaced header": (" id ,name  , cc\n" + BODY, ""),
    "header as a comment": ("#id,name,cc\n" + BODY, ""),
    "trailing separators": (TABLE.replace("\n", ",\n"), ""),
    "trailing separators below the header": (HEADER + BODY.replace("\n", ",\n"), ""),
    "columns reversed": ('cc,name,id\nIS,Reykjavík,1\nUS,"Washington, D.C.",7\nNA,007,9', ""),
    "ids as floats": (TABLE.replace("\n1,", "\n1.0,"), ""),
    "title": ("Cities, by name\n\n" + TABLE, "skipped 1 row above the header on line 3"),
    "padded title": ("Cities,,\n,,\n" + TABLE, "above the header on line 3"),
    "title like the column": ("Name,,\n" + TABLE, "above the header on line 2"),
    "comments": ("# a, b, c\n" * 5 + TABLE, "skipped 5 rows above"),
    "group names": ("Key,,Place\n" + TABLE, "above the header on line 2"),
    "ruler": (HEADER + "--,----,--\n" + BODY, "1 ruler below the header (line 2)"),
    "empty rows": (HEADER + "\n  \n" + BODY + ",,\n", "skipped 3 empty rows (first on line 2)"),
    "totals": (TABLE + "Total,,3\n", "skipped 1 row with nothing in 'name' (line 5)"),
    "two files joined": (TABLE.replace("9,", HEADER + "9,"), "1 repeated header (line 4)"),
    "code fence": ("```csv\n" + TABLE + "```\n", "code fence"),
    "padded value": (TABLE.replace("007", "007 "), "trimmed spaces around 1 string"),
}


@pytest.mark.parametrize("name", ["cities.csv", "cities.TSV", "cities"])
@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_give_the_clean_result(read, name, form):
    content, note = SAVED[form]
    reading = read(name, content, column="name", id_column="id")
    assert reading.texts == TEXTS
    assert reading.ids == [1, 7, 9]
    assert reading.payloads == [{"cc": "IS"}, {"cc": "US"}, {"cc": "NA"}]
    assert note in reading.notes if note else reading.notes == ""


@pytest.mark.parametrize("header", ["FIRST NAME", "first_name", "First-Name ", "firstname"])
def test_column_names_match_loosely(read, header):
    assert read("a.csv", f"{header},x\nAda,1\n", column="first name").texts == ["Ada"]


def test_an_exact_name_wins(read):
    assert read("a.csv", "Name,name\na,b\n", column="name").texts == ["b"]


def test_decimal_commas_do_not_hide_semicolons(read):
    reading = read("a.csv", "text;area, km;height, m\nBern;51,6;540,0\nOslo;454,0;23,0\n")
    assert reading.payloads[0] == {"area, km": "51,6", "height, m": "540,0"}


def test_one_column_keeps_its_commas_and_reports_its_header(read):
    reading = read("a.csv", 'city\nWashington, D.C.\n"Bern"\ncity\nOslo\n')
    assert reading.texts == ["Washington, D.C.", "Bern", "city", "Oslo"]
    assert "took 'city' on line 1 as the header; pass --header 0" in reading.notes


def test_one_column_whose_values_all_have_commas(read):
    content = "name\nSmith, John\nDoe, Jane\nRoe, Ann\n"
    assert read("a.csv", content, column="name").texts == content.split("\n")[1:-1]


def test_a_table_without_a_header(read):
    reading = read("a.csv", BODY, header=0, column="2")
    assert (reading.texts, reading.payloads[0]) == (TEXTS, {"1": "1", "3": "IS"})
    assert read("a.csv", "Bern\nOslo\n", header=0).texts == ["Bern", "Oslo"]


def test_an_explicit_header_allows_anything_above(read):
    assert read("a.csv", '"open\nname,x,y\n' + TABLE, header=3, column="name").texts == TEXTS


def test_no_cell_is_lost_to_a_missing_or_repeated_name(read):
    reading = read("a.csv", ",name,x,x,\n0,Bern,a,b,note\n1,Oslo,c,d,\n", column="name")
    assert reading.payloads == [
        {"1": "0", "x": "a", "x_4": "b", "5": "note"},
        {"1": "1", "x": "c", "x_4": "d"},
    ]


def test_short_rows_and_totals_are_kept_and_reported(read):
    reading = read("a.csv", "name,n\nBern\nOslo,2\nTotal,2\n", column="name")
    assert reading.texts == ["Bern", "Oslo", "Total"]
    assert "1 row with too few cells (line 2)" in reading.notes
    assert "line 4, although it looks like a row of totals" in reading.notes


def test_lines_are_counted_across_blocks_batches_and_quoted_breaks(read, small_blocks):
    reading = read("a.csv", "text,n\n" + '"two\nlines",1\none,2\n' * 1500)
    assert reading.texts == ["two\nlines", "one"] * 1500
    assert reading.lines[-2:] == [4499, 4501]
    assert "1,500 rows with a line break inside quotes" in reading.notes


@pytest.mark.parametrize("text", ['"Weird Al" Yankovic', '"unclosed', '12" single'])
def test_tsv_from_a_database_keeps_its_quotes(read, text):
    assert read("a.tsv", f"text\tn\n{text}\t1\nlast\t2\n").texts == [text, "last"]


def test_tsv_from_a_spreadsheet_loses_its_quotes(read):
    content = 'text\tn\n"say ""hi""\tagain"\t1\n'
    assert read("a.tsv", content).texts == ['say "hi"\tagain']
    assert read("a.tsv", 'text\tn\n"hi"\t1\n', quotes=False).texts == ['"hi"']


def test_cells_beyond_the_csv_modules_limit(read):
    assert read("a.csv", f"text,x\na,{'b' * 200_000}\n").payloads == [{"x": "b" * 200_000}]


def test_a_users_own_payload_column_is_not_an_export(read):
    reading = read("a.csv", "id,text,payload\n1,a,fragile\n")
    assert (reading.ids, reading.payloads) == ([], [{"id": "1", "payload": "fragile"}])


@pytest.mark.parametrize("content", ["", "\n \n", ",,\n", "name,x\n"])
def test_a_table_without_rows_has_no_strings(read, content):
    assert read("a.csv", content, column="name").texts == []


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (TABLE, {}, "line 1: pass --column .*'id', 'name', 'cc'"),
        ("Report\n" + TABLE, {}, "line 2: pass --column .*'id', 'name', 'cc'"),
        (TABLE, {"column": "city"}, "line 1: no column is called 'city'.*'name'"),
        (BODY, {"column": "7"}, "no column is called '7'.*--header"),
        ("name,name\na,b\n", {"column": "name"}, "2 columns .*--header 1 --column 1"),
        (TABLE.replace('"', ""), {"column": "name"}, "line 3: the row has 4 cells.*--delimiter"),
        (TABLE + '3,"open,x\n4,b,c\n', {"column": "name"}, "line 5: .*not closed.*--no-quotes"),
        (TABLE + "5,name,x\n", {"column": "NAME", "id_column": "cc"}, "line 2: the id 'IS'"),
        ("a,b\n1,x\n2,y\n3,name\n4,z\n", {"column": "name"}, "line 4: .*line 1.*--header"),
        (TABLE + "-1,a,b\n", {"column": "name", "id_column": "id"}, "line 5: the id '-1'"),
        (TABLE + "1.2E+17,a,b\n", {"column": "name", "id_column": "id"}, "line 5: the id"),
        (TABLE + f"{2**63},a,b\n", {"column": "name", "id_column": "id"}, "line 5: the id"),
        (TABLE, {"column": "name", "header": 9}, "line 9: --header"),
    ],
)
def test_what_is_ambiguous_names_the_line_and_the_flag(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read("a.csv", content, **options)
