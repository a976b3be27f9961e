import csv
import io
import json
import random

import pytest
from rapidfuzz.distance import Levenshtein

from edlsh_store import Settings
from edlsh_store.cli.writing.edits import edited_positions
from edlsh_store.cli.writing.escapes import guard_formula, unguard_formula
from edlsh_store.cli.writing.rows import write_rows

FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", "  =1", "\n=1", "＝1"]


def written(capsys, texts, output_format):
    write_rows(("text", "payload"), [(text, None) for text in texts], output_format)
    return capsys.readouterr().out


def test_formulas_stay_text_in_csv(capsys):
    rows = csv.DictReader(io.StringIO(written(capsys, FORMULAS, "csv"), newline=""))
    assert [row["text"] for row in rows] == [f"'{text}" for text in FORMULAS]


@pytest.mark.parametrize("text", [*FORMULAS, "'=1", "''-", "'tis", "'", "a=1", ""])
def test_the_guard_can_be_undone(text):
    assert unguard_formula(guard_formula(text)) == text


def test_tsv_is_verbatim_where_it_can_be(capsys):
    texts = ["C:\\new", 'say "hi"', "-1", '"quoted"', "a\tb", "a\rb\nc"]
    out = written(capsys, texts, "tsv")
    assert out.split("\n")[1:4] == [f"{text}\t" for text in texts[:3]]
    rows = csv.DictReader(io.StringIO(out, newline=""), delimiter="\t")
    assert [row["text"] for row in rows] == texts


def test_jsonl_holds_no_raw_controls(capsys):
    text = "é\x1b\x7f\x9b\u2028\u202e"
    out = written(capsys, [text], "jsonl")
    assert out == '{"text": "é\\u001b\\u007f\\u009b\\u2028\\u202e", "payload": null}\n'
    assert json.loads(out)["text"] == text


def test_a_table_shows_markup_and_controls_as_text(capsys):
    out = written(capsys, ["[red]x[/red] :smile:", "a\x1b[2J\nb"], "table")
    assert out.splitlines() == ["text", "[red]x[/red] :smile:", "a\\x1b[2J\\nb"]


def test_highlights_follow_a_shortest_edit_script():
    generator = random.Random(0)
    for _ in range(500):
        left, right = ("".join(generator.choices("abc", k=generator.randrange(9))) for _ in "lr")
        in_left, in_right = edited_positions(left, right, Settings())
        kept_left = [letter for at, letter in enumerate(left) if at not in in_left]
        assert kept_left == [letter for at, letter in enumerate(right) if at not in in_right]
        assert max(len(in_left), len(in_right)) <= Levenshtein.distance(left, right)


def test_highlights_ignore_what_the_index_ignores():
    assert edited_positions("cafe\u0301s", "café", Settings()) == ({5}, set())
    assert edited_positions("STRASSE", "straßen", Settings(casefold=True)) == (set(), {6})
