import json

import pandas as pd
import pytest

from edlsh_store.cli.reading.model import InputError

NAMES = ["Harbour Bakery", "Northern Timber"]
SHOPS = [{"name": name, "n": 1} for name in NAMES]


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    ("document", "column"),
    [
        ({"count": 2, "results": SHOPS}, "name"),
        ({"count": 2, "results": SHOPS}, "results.name"),
        ({"links": [{"href": "x"}], "data": {"page": {"items": SHOPS}}, "tags": ["a"]}, "name"),
        ({"features": [{"properties": {"name": n}, "n": 1} for n in NAMES]}, "properties.name"),
    ],
)
def test_records_inside_an_object(read, small_blocks, document, column, indent):
    reading = read("a.json", json.dumps(document, indent=indent), column=column)
    assert (reading.texts, reading.payloads) == (NAMES, [{"n": 1}] * 2)
    assert "read the records in" in reading.notes


@pytest.mark.parametrize(
    ("document", "options"),
    [
        ({"count": 2, "results": [{"name": name} for name in NAMES]}, {}),
        ({"words": NAMES}, {}),
        ({"about": "shops", "words": NAMES}, {"column": "words"}),
    ],
)
def test_an_obvious_array(read, document, options):
    assert read("a", json.dumps(document), **options).texts == NAMES


def test_pages_one_after_another(read):
    pages = "".join(json.dumps({"results": page}) + "\n" for page in (SHOPS, [], SHOPS))
    reading = read("a.jsonl", pages, column="name")
    assert (reading.texts, reading.lines) == (NAMES * 2, [1, 1, 3, 3])


def test_two_arrays_that_fit_are_both_named(read):
    content = json.dumps({"open": SHOPS, "closed": [{"name": "Gone", "id": 5}]})
    with pytest.raises(InputError, match=r"--column open\.name or --column closed\.name"):
        read("a.json", content, column="name")
    reading = read("a.json", content, column="closed.name", id_column="closed.id")
    assert (reading.texts, reading.ids) == (["Gone"], [5])


def test_a_record_with_records_inside_names_both(read):
    parent = json.dumps({"name": "Guild", "shops": SHOPS}) + "\n"
    reading = read("a.json", parent, column="name")
    assert reading.texts == ["Guild"] and "--column shops.name" in reading.notes
    assert read("a.json", parent, column="shops.name").texts == NAMES
    assert read("a.jsonl", parent * 2, column="name").notes == ""
    mixed = json.dumps({"shops": SHOPS}) + "\n" + parent
    with pytest.raises(InputError, match=r"line 2: .*--column shops\.name.*--column /name"):
        read("a.jsonl", mixed, column="name")
    assert read("a.jsonl", mixed, column="/name").texts == ["Guild"]


def test_dotted_names(read):
    content = (
        '{"Org": {"name": "a", "id": 4}, "n": 1}\n{"Org": null}\n{"org.name": "b", "org.id": 5}'
    )
    reading = read("a.jsonl", content, column="org.name", id_column="org.id")
    assert (reading.texts, reading.ids, reading.payloads) == (["a", "b"], [4, 5], [{"n": 1}, None])
    assert read("a.jsonl", '{"aka": ["a", "b"]}', column="aka.1").texts == ["b"]


def test_a_dotted_name_that_fits_twice_names_both(read):
    content = '{"org.name": "flat", "org": {"name": "nested"}}'
    reading = read("a.jsonl", content, column="org.name")
    assert reading.texts == ["flat"]
    assert "as /org.name in 1 record; pass /org/name for" in reading.notes
    assert read("a.jsonl", content, column="/org/name").texts == ["nested"]


@pytest.mark.parametrize("options", [{}, {"column": "org"}, {"column": "name"}])
def test_messages_offer_nested_names(read, options):
    with pytest.raises(InputError, match=r"--column with one of 'org\.name'"):
        read("a.jsonl", '{"org": {"name": "a"}}\n' * 2, **options)


def test_a_wrong_name_offers_the_fields_inside_an_array(read):
    with pytest.raises(InputError, match=r"'title'.*'count', 'results\.name', 'results\.n'"):
        read("a.json", json.dumps({"count": 2, "results": SHOPS}), column="title")


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "records"])
def test_every_way_that_pandas_saves_names(read, orient):
    frame = pd.DataFrame({"shop": NAMES, "n": [1, 2]})
    reading = read("a.json", frame.to_json(orient=orient), column="shop")
    assert reading.texts == NAMES
    assert [payload["n"] for payload in reading.payloads] == [1, 2]


@pytest.mark.parametrize("wrap", ["[{}]", '{{"count": 1.5e+3, "results": [{}], "end": true}}'])
def test_one_long_line_is_streamed_whatever_a_block_cuts(read, small_blocks, monkeypatch, wrap):
    monkeypatch.setattr("edlsh_store.cli.reading.decoding.LONG_LINE", 1)
    monkeypatch.setattr("edlsh_store.cli.reading.model.LONGEST_PAYLOAD", 200)
    payloads = [{"v": [-n * 1e-9, None, False, "😀\\", float("-inf")]} for n in range(200)]
    records = ", ".join(json.dumps({"text": "é", **payload}) for payload in payloads)
    assert read("a.json", wrap.format(records), longest_text=10).payloads == payloads
