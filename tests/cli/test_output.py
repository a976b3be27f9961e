import csv
import io
import json
import random
import re
import sys

import pytest
from rapidfuzz.distance import OSA, Indel, Levenshtein

from edlsh_store import Settings
from edlsh_store.cli.writing.edits import edited_positions
from edlsh_store.cli.writing.escapes import guard_formula, unguard_formula
from edlsh_store.cli.writing.output import Output
from edlsh_store.cli.writing.schema import Column, Highlight, result_columns

FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", "  =1", "\n=1", "＝1"]


def written(capsys, texts, output_format):
    Output(output_format).write(result_columns("text", "payload"), [(text, None) for text in texts])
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
    folded = Settings(casefold=True, fold=["accents", "punctuation", "word_order"])
    assert edited_positions("Łódź, Bakery", "bakers lodz", folded) == ({11}, {5})


def test_highlights_follow_the_metric():
    assert edited_positions("teh", "the", Settings(metric="osa")) == ({1, 2}, {1, 2})
    assert edited_positions("abc", "bcd", Settings(metric="hamming")) == ({0, 1, 2}, {0, 1, 2})
    assert edited_positions("sen", "santa", Settings(), prefixes=True) == ({1}, {1})
    generator = random.Random(0)
    for _ in range(300):
        left, right = ("".join(generator.choices("abc", k=generator.randrange(9))) for _ in "lr")
        in_both = edited_positions(left, right, Settings(metric="indel"))
        assert sum(map(len, in_both)) == Indel.distance(left, right)
        in_left, _ = edited_positions(left, right, Settings(metric="osa"))
        assert len(in_left) <= 2 * OSA.distance(left, right)


@pytest.fixture
def terminal(capsys, monkeypatch):
    """Write a table to a terminal of some width, and return what it shows."""

    def show(width, columns, rows, output=Output(), **keywords):  # noqa: B008
        monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
        monkeypatch.setenv("COLUMNS", str(width))
        monkeypatch.setenv("TERM", "xterm")
        output.write(columns, rows, **keywords)
        return "".join(capsys.readouterr())

    return show


def unstyled(shown):
    return re.sub(r"\x1b\[[\d;]*m", "", shown)


@pytest.mark.parametrize("width", [10, 40, 60, 80, 100, 130])
def test_a_narrow_terminal_cuts_no_number_and_drops_no_column(terminal, width):
    names = ("left_id", "left_text", "right_id", "right_text", "distance", "left_payload")
    rows = [
        (None, "unmatched", None, None, None, None),
        (2**63 - 1, "Harbour Bakery of Leeds", 2**62, "東京 Timber", 1, {"city": "York"}),
    ]
    shown = unstyled(terminal(width, result_columns(*names), rows))
    words = {*names, str(2**63 - 1), str(2**62), "Harbour", "Leeds", "東京", "Timber", '"York"}'}
    assert words <= set(shown.split())
    assert width < 40 or max(map(len, shown.splitlines())) <= width


def test_a_wide_file_shows_its_compared_columns_and_says_so(terminal):
    columns = [Column("name", "cell"), Column("notes", "cell", essential=False)]
    rows = [("Ann", "lengthy " * 5)]
    assert "lengthy" in terminal(80, columns, rows)
    assert "lengthy" in terminal(30, columns, rows, Output(show=["notes"]))
    narrow = terminal(25, columns, rows)
    assert "lengthy" not in narrow
    assert "showed 1 of 2 columns" in narrow


def test_edits_are_marked_across_joined_columns(terminal):
    highlight = Highlight(["a", "b"], ["c"], Settings(fold=["word_order"]))
    rows = [("Jon", "Smyth", "Smith Jon")]
    shown = terminal(80, result_columns("a", "b", "c"), rows, highlight=highlight)
    assert re.findall(r"31m(\w+)", shown) == ["y", "i"]


@pytest.mark.parametrize("output_format", ["table", "tsv", "csv", "jsonl"])
def test_long_rows_are_written_before_many_gather(capsys, monkeypatch, output_format):
    monkeypatch.setattr("edlsh_store.cli.writing.schema._PAGE_CHARACTERS", 1000)

    def rows():
        yield from [("x" * 600,)] * 2
        assert capsys.readouterr().out.count("x" * 600) == 2

    assert Output(output_format).write([Column("text")], rows()) == 2
