"""`edlsh suggest`, and its file of costs."""

import pytest

from edlsh_store import Costs
from tests.cli.conftest import column, save

SCANNED = Costs({("rn", "m"): 3}).to_json()


@pytest.fixture(autouse=True)
def _words(edlsh, _in_empty_directory):
    edlsh("add", "words", "-", stdin="bam\nbarns\nbark\n")


def test_words_come_as_arguments_or_through_a_pipe(edlsh):
    assert column(edlsh("suggest", "words", "barn"), "text") == ["barns", "bark", "bam"]
    found = edlsh("suggest", "words", "-k", 1, "--max-distance", 1, stdin="brak\nzzz\n")
    assert (column(found, "text"), column(found, "distance")) == (["bark"], ["1"])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("costs.json", SCANNED.encode()),
        ("costs", SCANNED.replace("\n", "\r\n").encode("utf-16")),
        ("pairs.csv", b"meant,typed,page\n" + b"ham,harn,1\nmap,rnap,2\n" * 40),
        ("pairs.tsv", b"harn\tham\nrnap\tmap\n" * 40),
        ("pairs.jsonl", b'{"typed": "harn", "meant": "ham"}\n' * 80),
    ],
)
def test_costs_are_json_or_are_learnt_from_a_table(edlsh, name, content):
    save(name, content)
    assert column(edlsh("suggest", "words", "barn", "--costs", name, "-k", 1), "text") == ["bam"]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("costs.json", '{"edits": [["rn", "m", -3]]}', "('rn', 'm')"),
        ("costs.json", "{", "not JSON"),
        ("costs.csv", "typed,meant,cost\nrn,m,3\n", "costs of your own are JSON"),
        ("words.txt", "teh\nrecieve\n", "typed and meant"),
    ],
)
def test_a_bad_file_of_costs_is_named_with_its_fault(edlsh, name, content, cause):
    save(name, content)
    error = edlsh("suggest", "words", "barn", "--costs", name, code=1).err
    assert name in error
    assert cause in error


def test_costs_and_words_cannot_share_a_pipe(edlsh):
    assert "only once" in edlsh("suggest", "words", "--costs", "-", code=2).err
    pairs = "typed,meant\n" + "harn,ham\n" * 80
    found = edlsh("suggest", "words", "barn", "--costs", "-", "-k", 1, stdin=pairs)
    assert column(found, "text") == ["bam"]
