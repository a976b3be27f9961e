import json

import pytest

from edlsh_store.cli.reading.model import InputError

SAVED = {
    "spaces": "garden 9120\nnew york 40\nroute 66 7\n",
    "tabs": "garden\t9120\nnew york\t40\nroute 66\t7\n",
    "a header": "word count\ngarden 9120\nnew york 40\nroute 66 7\n",
    "uniq -c": "   9120 garden\n     40 new york\n      7 route 66\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_the_remark_names_flags_that_load_words_and_counts(read, form):
    assert "pass --input-format counts --weight-field count" in read("a.txt", SAVED[form]).notes
    reading = read("a.txt", SAVED[form], input_format="counts")
    assert reading.texts == ["garden", "new york", "route 66"]
    assert reading.payloads == [{"count": 9120}, {"count": 40}, {"count": 7}]


def test_a_table_of_words_and_counts_names_its_flags(read):
    flags = "--header 0 --column 1 --weight-field 2"
    assert flags in read("a.txt", "garden,9120\nharden,40\n").notes
    with pytest.raises(InputError, match=flags):
        read("a.tsv", SAVED["tabs"])
    reading = read("a.tsv", SAVED["tabs"], header=0, column="1")
    assert (reading.texts[1], reading.payloads[1]) == ("new york", {"2": "40"})


@pytest.mark.parametrize(
    "content", ["Route 66\n", "item 1\nitem 2\n", "1 High St\n2 Low Rd\n", "a 1\nb\nc\nd 2\n"]
)
def test_other_lines_with_numbers_get_no_remark(read, content):
    assert read("a.txt", content).notes == ""


def test_a_line_without_a_count_is_refused(read):
    with pytest.raises(InputError, match=r"line 2: expected a string and then a count.*'harden'"):
        read("a.txt", "garden 0.5\nharden\n", input_format="counts")


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("harden 40\ngarden 9120\n", "--input-format counts --weight-field count"),
        ("harden,40\ngarden,9120\n", "--header 0 --column 1 --weight-field 2"),
    ],
)
def test_the_named_flags_make_counts_break_ties(edlsh, content, flags):
    assert flags in edlsh("add", "whole", "-", stdin=content).err
    edlsh("add", "ix", "-", *flags.split(), stdin=content)
    assert "garden" in edlsh("nearest", "ix", "warden").out


@pytest.mark.parametrize("words", [["garden", "harden"], [*"abcdefghijklmnopqrstuvwxyz", "text"]])
def test_a_json_object_of_words_and_counts(read, words):
    reading = read("a.json", json.dumps(dict.fromkeys(words, 40)))
    assert (reading.texts, reading.payloads) == (words, [{"count": 40}] * len(words))
