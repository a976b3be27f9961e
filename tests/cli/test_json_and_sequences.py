import json

import pytest

from edlsh_store.cli.reading.model import InputError

RECORDS = [{"id": id, "name": f"São {id}", "tags": [1, None]} for id in range(1, 30)]
LINES = "".join(json.dumps(record) + "\n" for record in RECORDS)

SAVED = {
    "lines": LINES,
    "array": json.dumps(RECORDS),
    "indented array": json.dumps(RECORDS, indent=2, ensure_ascii=False),
    "indented objects": "\n".join(json.dumps(record, indent=2) for record in RECORDS),
    "commas between lines": LINES.replace("\n", ",\n"),
    "comment and blank lines": "// exported\n\n" + LINES + "  \n",
    "code fence": "```json\n" + LINES + "```",
    "keys in capitals": LINES.replace('"name"', '"NAME"'),
    "ids as text and floats": LINES.replace('"id": 1,', '"id": "1",').replace(": 2,", ": 2.0,"),
}


@pytest.mark.parametrize("name", ["a.jsonl", "a"])
@pytest.mark.parametrize("form", SAVED)
def test_json_forms_give_the_clean_result(read, small_blocks, name, form):
    reading = read(name, SAVED[form], column="name", id_column="id")
    assert reading.texts == [record["name"] for record in RECORDS]
    assert reading.ids == list(range(1, 30))
    assert reading.payloads == [{"tags": [1, None]}] * 29


@pytest.mark.parametrize(
    "content",
    ['"a"\n"b"\n', '["a", "b"]', '{"word": "a"}\n{"word": "b"}', '{"text":"a"}{"text":"b"}'],
)
def test_an_obvious_field_needs_no_flag(read, content):
    reading = read("a.json", content)
    assert (reading.texts, reading.payloads) == (["a", "b"], [None, None])


def test_records_without_a_string_are_reported(read):
    content = '{"x": 1}\n{"n": null}\n{"n": NaN}\n{"n": ""}\n{"n": 7}\n{"n": " a"}\n'
    reading = read("a.jsonl", content, column="n")
    assert (reading.texts, reading.lines) == (["7", "a"], [5, 6])
    assert "skipped 4 records with nothing in 'n' (first on line 1)" in reading.notes
    assert "trimmed" in reading.notes


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (LINES, {}, "line 1: pass --column .*'id', 'name', 'tags'"),
        (LINES, {"column": "city"}, "no record has the field 'city'.*'name'"),
        (LINES, {"column": "tags"}, r"line 1: 'tags' holds \[1, None\], not a string"),
        (LINES, {"column": "name", "id_column": "key"}, "line 1: .*'key' for --id-column"),
        (LINES, {"column": "name", "header": 1}, "--header does not apply to jsonl"),
        (LINES + '{"name": "a",}\n' + LINES, {"column": "name"}, "line 30: not valid JSON"),
        (LINES + '{"name": "a', {"column": "name"}, "line 30: not valid JSON"),
        (LINES + '{"name": "a"\n', {"column": "name"}, "line 30: not valid JSON"),
        ('["a", "b"\n', {}, "line 1: the file ends inside its array"),
        ('["a", "x"]\n["b", "y"]\n', {}, "line 2: expected one object or string"),
        ("12\n", {}, "line 1: a record must be an object or a string"),
        ('{"text": ' + "[" * 100_000, {}, "line 1: .*deeply nested"),
        ('{"id": 1, "text": "a", "payload": {"$bytes": "!"}}', {}, "line 1: the payload"),
        ('{"id": 1, "text": "a", "payload": 1}\n{"text": "b"}', {}, "line 2: .*export"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "",
)
def test_bad_json_names_the_line(read, small_blocks, content, options, message):
    with pytest.raises(InputError, match=message):
        read("a.jsonl", content, **options)


@pytest.mark.parametrize("name", ["a.fa", "a.txt"])
def test_fasta(read, name):
    reading = read(name, ">s1 first one\r\nACGT \r\nacgt\r\n\r\n>empty\r\n>s2\r\nTT-N")
    assert (reading.texts, reading.lines) == (["ACGTacgt", "TT-N"], [1, 6])
    assert reading.payloads == [{"name": "s1", "description": "first one"}, {"name": "s2"}]
    assert "skipped 1 record with no sequence (line 5)" in reading.notes


@pytest.mark.parametrize("name", ["a.fastq", "a"])
def test_fastq_whose_qualities_look_like_markers(read, name):
    content = "@r1\nACGT\n+\n@III\n@gone\n\n+\n\n@r2 x\nAC\nGT\n+r2 x\n+I\n@I\n"
    reading = read(name, content)
    assert reading.texts == ["ACGT", "ACGT"]
    assert reading.payloads == [{"name": "r1"}, {"name": "r2", "description": "x"}]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.fa", "ACGT\n", "line 1: a FASTA record starts with '>'"),
        ("a.fa", ">a\nACGT>b\nAC\n", "line 2: '>' cannot be part of a sequence"),
        ("a.fq", ">a\nACGT\n", "line 1: a FASTQ record starts with '@'"),
        ("a.fq", "@a\nAC\n+\nII\n@b\nACGT\n", "line 5: .*cut short"),
        ("a.fq", "@a\nACGT\n+\nII\n", "line 1: .*4 bases but 2 quality scores"),
    ],
)
def test_bad_sequences_name_the_line(read, name, content, message):
    with pytest.raises(InputError, match=message):
        read(name, content)


PROTEIN = "MKVLAAGIVQELTWPSDFHE"


@pytest.mark.parametrize("name", ["x.fsa", "x"])
@pytest.mark.parametrize(
    ("content", "texts"),
    [
        ("; batch 4\n>a\nACGTACGT\nACGT\n>b\nTTGACC\n", ["ACGTACGTACGT", "TTGACC"]),
        ("# note\n" * 80 + "\n>a\n;inside\nacgtbdhv\n", ["acgtbdhv"]),
        (">a\nmkvle\n>b\nqele*\n", ["mkvle", "qele*"]),
        (f"> a\n{PROTEIN.lower()}\n", [PROTEIN.lower()]),
        (f">a\n{PROTEIN[:10]} {PROTEIN[10:]} 20\n", [PROTEIN]),
        (">a\n   1 acgtacgtac gt\n  13 acg\n", ["acgtacgtacgtacg"]),
        (f";a first\n;more\n{PROTEIN}*\n>b\nMK\n", [PROTEIN + "*", "MK"]),
    ],
    ids=range(7),
)
def test_fasta_in_its_ordinary_forms(read, name, content, texts):
    reading = read(name, content)
    assert reading.texts == texts
    assert reading.payloads[0]["name"] == "a"


@pytest.mark.parametrize(
    "content",
    [
        "@a\nAC\nGT\n+\nII\nII\n",
        "# run 4\n@a\nACGT\n+a\n#III\n",
        "@gone\n\n+\n\n@a\nACGT\n+\nIIII\n",
        "@a\n" + "ACGT\n" * 60 + "+\n" + "IIII\n" * 60,
    ],
    ids=range(4),
)
def test_fastq_is_recognised_in_its_ordinary_forms(read, content):
    reading = read("x", content, column="sequence")
    assert reading.payloads == [{"name": "a"}] and reading.texts[0].startswith("ACGT")
    assert read("x", content).texts == reading.texts


def test_lines_that_may_be_fasta_are_reported(read):
    assert "--input-format fasta" in read("x", ">a\nAC_GT\n").notes


def test_mixed_case_is_reported_unless_case_is_ignored(read):
    content = ">a\nGATTACAGG\n" * 2000 + ">b\ngattacagg\n"
    assert "--casefold" in read("a.fa", content).notes
    assert read("a.fa", content, ignores_case=True).notes == ""
    assert read("a.fa", content.lower()).notes == ""
