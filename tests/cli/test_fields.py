"""The flags for metrics, folding, weights, filters and unique values."""

import dataclasses
import inspect
from pathlib import Path

import pytest

from edlsh_store import Index, Settings, frames
from edlsh_store.cli.entry import edlsh as group
from tests.cli.conftest import column, jsonl

CITIES = (
    "Name,Country,Population,City Code\nBern,CH,10,7\nBorn,DE,5,8\nBarn,US,,9\nBurn,US,99,007\n"
)
FIELDS = (
    "--weight-field",
    "population",
    "--filter-fields",
    "country",
    "--unique-field",
    "city_code",
)


@pytest.fixture
def cities(edlsh):
    edlsh("add", "ix", "-", "--column", "name", *FIELDS, "--metric", "osa", stdin=CITIES)


def stored():
    with Index.open("ix", readonly=True) as index:
        return list(index)


@pytest.mark.parametrize(
    ("command", "call"),
    [
        *((name, getattr(Index, name)) for name in ("search", "nearest", "complete", "find")),
        *(("suggest", Index.suggest), ("extract", Index.extract_many)),
        *(("join", Index.join), ("explain", Index.explain), ("dedupe", Index.clusters)),
        *(("add", Index.create), ("link", frames.link), ("dedupe", frames.dedupe)),
    ],
)
def test_every_keyword_and_setting_has_a_flag_of_its_name(command, call):
    names = set(inspect.signature(call).parameters)
    if "settings" in names:
        names |= {field.name for field in dataclasses.fields(Settings)}
    names -= {"self", "settings", "progress", "exist_ok"}
    names -= {"location", "query", "prefix", "word", "texts", "left", "right", "table"}
    flags = {flag for param in group.get_command(None, command).params for flag in param.opts}
    assert {f"--{name.replace('_', '-')}" for name in names} <= flags


def test_settings_take_the_files_spelling_and_show_in_info(edlsh):
    flags = ("--fold", "word-order,accents", "--fold", "punctuation", "--prefixes", "--substrings")
    edlsh("add", "ix", "-", "--column", "name", *FIELDS, *flags, stdin=CITIES)
    lines = [" ".join(line.split()) for line in edlsh("info", "ix").out.splitlines()]
    assert {"fold accents, punctuation, word_order", "weight field Population"} <= set(lines)
    assert {"filter fields Country", "prefixes true", "metric levenshtein"} <= set(lines)
    [stats] = jsonl(edlsh("info", "ix", "--format", "jsonl"))
    assert stats["settings"]["unique_field"] == "City Code"


def test_info_shows_the_rungs_that_have_no_radius(edlsh):
    lines = "\n".join(f"{n} is a number, and this is its line. " * 8 for n in range(600))
    edlsh("add", "ix", "-", "--prefixes", "--substrings", "--max-radius", 0, stdin=lines)
    shown = [line.strip() for line in edlsh("info", "ix").out.splitlines()[-3:]]
    assert shown[0] == "radius 0: pieces, 1 table, from length 1"
    assert shown[1].startswith("larger radii: grams")
    assert shown[2] == "completions: prefixes"


def test_queries_take_metric_similarity_weights_and_ties(edlsh, cities):
    assert column(edlsh("search", "ix", "Bren", "-r", 1), "text") == ["Bern"]
    assert column(edlsh("search", "ix", "Bren", "-r", 1, "--metric", "hamming"), "text") == []
    heaviest_first = ["Burn", "Bern", "Born", "Barn"]
    assert column(edlsh("search", "ix", "Birn", "--min-similarity", 0.75), "text") == heaviest_first
    assert column(edlsh("nearest", "ix", "Birn", "--ties"), "text") == heaviest_first
    where = ("--where", "country=DE", "--where", "COUNTRY=CH")
    assert column(edlsh("nearest", "ix", "Birn", "-k", 9, *where), "text") == ["Bern", "Born"]
    assert column(edlsh("join", "ix", "-r", 1, "--same", "country"), "right_text") == ["Burn"]
    assert column(edlsh("dedupe", "ix", "-r", 1, "--linkage", "centroid"), "cluster") == ["3"] * 4
    assert "'Country'" in edlsh("search", "ix", "a", "-r", 1, "--where", "cc=1", code=2).err


@pytest.mark.parametrize(
    ("typed", "ids"),
    [("7", "01"), ("007", "2"), ("true", "34"), ("1", "5"), ("a=b", "6"), ("9" * 30, "")],
)
def test_a_typed_value_finds_text_integers_and_booleans(edlsh, typed, ids):
    with Index.create("ix", filter_fields=["f"]) as index:
        index.add_many(["a"] * 7, [{"f": f} for f in ("7", 7, "007", True, "true", 1, "a=b")])
    assert column(edlsh("search", "ix", "a", "-r", 0, "--where", f"f={typed}"), "id") == list(ids)


def test_a_later_file_may_spell_the_fields_otherwise(edlsh, cities):
    later = '{"name": "Bonn", "POPULATION": 3, "country": "DE", "citycode": "b"}'
    assert edlsh("add", "ix", "-", "--column", "name", *FIELDS, stdin=later).err == ""
    assert stored()[-1].payload == {"Population": 3, "Country": "DE", "City Code": "b"}
    outcome = edlsh("add", "ix", "-", "--column", "name", stdin="name,city code\nUlm,u\n")
    assert "no record has the index's field 'Population'" in outcome.err


@pytest.mark.parametrize(
    ("content", "flags", "record"),
    [
        ("a1\n", "--unique-field text", (0, "a1", {"text": "a1"})),
        (
            "Code,n\na1,2\n",
            "--column code --unique-field code",
            (0, "a1", {"n": "2", "Code": "a1"}),
        ),
        ("k,text\n5,a\n", "--id-column k --unique-field k", (5, "a", {"k": 5})),
        (
            "k,a,b\n5,x, y\n6,,\n",
            "--columns a,b --id-column k --filter-fields b",
            (5, "x y", {"b": "y"}),
        ),
        (">r1\nAC\n", "--unique-field name", (0, "AC", {"name": "r1"})),
        ("a 9\n", "--delimiter= --header 0 --column 1 --weight-field 2", (0, "a", {"2": "9"})),
        (
            '{"text": "a", "o": {"c": 1}}',
            "--filter-fields o.c",
            (0, "a", {"o": {"c": 1}, "o.c": 1}),
        ),
        ('id,text,payload\n4,a,"{""n"": 1}"\n', "--weight-field n", (4, "a", {"n": 1})),
    ],
)
def test_a_field_may_be_any_column(edlsh, content, flags, record):
    arguments = [f"{flag} " if flag.endswith("=") else flag for flag in flags.split()]
    edlsh("add", "ix", "-", *arguments, stdin=content)
    assert stored() == [record]


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        ("text,n\na,1\n", "--weight-field count", "called 'count'; there are 'text', 'n'"),
        ('{"text": "a", "n": 1}', "--filter-fields cc", "called 'cc'; there are 'n'"),
        ("text,n\na,1\n\nb,many\n", "--weight-field n", "line 4: "),
        ("text,n\na,1\n\nb,1\n", "--unique-field n", "line 4: "),
        ("text,n\na,1\n\nb,\n", "--unique-field n", "line 4: "),
        ('{"text": "a", "n": 1}\n{"text": "b"}', "--unique-field n --upsert", "line 2: "),
        ('{"text": "a", "n": 1}\n{"text": "b", "n": [1]}', "--filter-fields n", "line 2: "),
    ],
)
def test_a_wrong_field_is_named_and_nothing_is_stored(edlsh, content, flags, cause):
    outcome = edlsh("add", "ix", "-", "--column", "text", *flags.split(), stdin=content, code=1)
    assert cause in outcome.err
    assert "position" not in outcome.err
    assert not Path("ix").exists()


def test_upsert_get_and_delete_by_unique_value(edlsh, cities):
    changes = "name,country,population,city code\nBerne,CH,11,7\nUlm,DE,1,u\n"
    add = ("add", "ix", "-", "--column", "name")
    assert "--upsert" in edlsh(*add, stdin=changes, code=1).err
    outcome = edlsh(*add, "--upsert", "--merges", "background", stdin=changes)
    assert outcome.out == "Added 1 string and replaced 1; ix holds 5.\n"
    outcome = edlsh("get", "ix", "--unique", "7", "007", "x")
    assert (column(outcome, "id"), column(outcome, "text")) == (["0", "3"], ["Berne", "Burn"])
    assert "no record for 1 value" in outcome.err
    assert edlsh("delete", "ix", "--unique", stdin="7\nu\n").out.startswith("Deleted 2 strings")
    assert column(edlsh("get", "ix", 2, 0, 1), "text") == ["Barn", "Born"]


@pytest.mark.parametrize("order", [1, -1])
def test_an_upsert_meets_a_number_that_another_format_stored(edlsh, order):
    for content in ['{"text": "a", "n": 7}', "text,n\nb,7\n"][::order]:
        edlsh(
            "add", "ix", "-", "--column", "text", "--unique-field", "n", "--upsert", stdin=content
        )
    assert stored() == [(0, "b", {"n": 7}) if order == 1 else (0, "a", {"n": "7"})]


def test_a_unique_value_that_two_records_could_have_deletes_neither(edlsh):
    with Index.create("ix", unique_field="n") as index:
        index.add_many(["a", "b", "c"], [{"n": 7}, {"n": "7"}, {"n": 8}])
    assert "by its id" in edlsh("delete", "ix", "--unique", 8, 7, code=1).err
    assert column(edlsh("get", "ix", "--unique", 8), "text") == ["c"]


def test_only_an_index_of_substrings_takes_a_long_text(edlsh):
    long = "ACGT" * 30_000
    assert "--substrings" in edlsh("add", "plain", "-", stdin=long, code=1).err
    edlsh("add", "ix", "-", "--substrings", stdin=long)
    edlsh("add", "ix", "-", stdin=long)
    assert [record.text for record in stored()] == [long, long]
