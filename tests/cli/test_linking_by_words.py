"""`--score words` and `--one-to-one`."""

import pytest

from edlsh_store import Index, Settings
from edlsh_store.linking.words.differences import differing_positions
from tests.cli.conftest import column, save

LINK = ("link", "left.csv", "right.csv", "--on", "name")
LEFT = "name,zip\nCarl Fischer Music,1\nWal-Mart,2\nZoe Lund,3\nSony NC800H,true\n"
RIGHT = {"Fischer, Karl": 1, "Walmart Inc": "2", "Sony NC-800 H headphones": True, "Ada King": 3}


@pytest.fixture(autouse=True)
def files(_in_empty_directory):
    save("left.csv", LEFT)
    rows = "".join(f'"{name}",{str(zip).lower()}\n' for name, zip in RIGHT.items())
    save("right.csv", "name,zip\n" + rows)
    with Index.create("right.idx", filter_fields=["zip"]) as index:
        index.add_many(list(RIGHT), [{"zip": zip} for zip in RIGHT.values()], ids=[5, 7, 9, 11])


def test_a_file_or_an_index_is_linked_by_words(edlsh):
    for flags in (), ("--same", "zip"), ("--one-to-one",):
        linked = edlsh(*LINK, "--score", "words", *flags)
        assert column(linked, "name_right") == list(RIGHT)[:3]
        stored = edlsh("link", "left.csv", "right.idx", "--on", "name", "--score", "words", *flags)
        assert column(stored, "id") == ["5", "7", "9"]
        assert column(stored, "similarity") == column(linked, "similarity")
        assert linked.err == stored.err == ""


@pytest.mark.parametrize("score", ["edits", "words"])
def test_one_to_one_holds_across_the_batches_of_a_streamed_file(edlsh, score, monkeypatch):
    monkeypatch.setattr("edlsh_store.cli.reading.model.BATCH_SIZE", 2)
    monkeypatch.setattr("edlsh_store.cli.jobs.links._BATCHES_GROUPED", 1)
    piped = "name,n\nAda Kings,1\nx,2\ny,3\nz,4\nAda King,5\nAda King,6\n"
    flags = "--on", "name", "--score", score, "--how", "left"
    assert column(edlsh("link", "-", "right.csv", *flags, stdin=piped), "zip").count("3") == 3
    linked = edlsh("link", "-", "right.csv", *flags, "--one-to-one", stdin=piped)
    assert column(linked, "n") == list("123456")
    assert column(linked, "zip") == ["", "", "", "", "3", ""]
    failed = edlsh("link", "-", "right.csv", *flags, stdin=f"{piped}{'a' * 100_001},7\n", code=1)
    assert "line 8" in failed.err


def test_the_command_says_when_words_would_link_many_more(edlsh):
    advice = "of 4 rows tried, 0 linked by edits, and --score words would link 3 more"
    assert advice in edlsh(*LINK).err
    assert advice in edlsh("link", "left.csv", "right.idx", "--on", "name", "--same", "zip").err
    assert edlsh(*LINK, "--score", "edits").err == edlsh(*LINK, "-r", "1").err == ""
    save("left.csv", "name,zip\nZoe Lund,1\nBo Li,2\nUte Abel,3\n")
    assert edlsh(*LINK).err == ""


def test_flags_that_cannot_hold(edlsh):
    assert "radius" in edlsh(*LINK, "--score", "words", "-r", "1", code=1).err
    assert "one to one" in edlsh(*LINK, "--one-to-one", "--limit", "2", code=1).err


def test_a_file_or_an_index_is_deduped_by_words(edlsh):
    names = ["Wal-Mart Stores", "Ada King", "Walmart Stores", "?"]
    save("names.txt", "\n".join(names))
    kept = edlsh("dedupe", "names.txt", "--score", "words", "--keep-one")
    assert kept.out.splitlines() == ["Wal-Mart Stores", "Ada King", "?"]
    with Index.create("names.idx") as index:
        index.add_many(names, ids=[3, 4, 8, 9])
    listed = edlsh("dedupe", "names.idx", "--score", "words", "--all")
    assert column(listed, "cluster") == ["3", "3", "4", "9"]


def test_a_chain_of_words_is_remarked_on(edlsh):
    words = [a + b for a in "abcdef" for b in "wxyz"]
    save("chain.txt", "\n".join(" ".join(words[n : n + 8]) for n in range(16)))
    assert (
        "has chained" in edlsh("dedupe", "chain.txt", "--score", "words", "--linkage", "single").err
    )


@pytest.mark.parametrize(
    ("left", "right", "marked"),
    [
        ("Carl MÜLLER Ltd", "Muller, Karl", ("CarlLtd", "Karl")),
        ("Wal-Mart I.B.M. nc800", "ibm walmart NC 900", ("800", "900")),
        ("東京大学", "東京大學", ("学", "學")),
        ("?", "a", ("", "a")),
    ],
)
def test_the_words_that_differ(left, right, marked):
    found = differing_positions(left, right, Settings(casefold=True, fold=("accents",)))
    for text, positions, expected in zip((left, right), found, marked, strict=True):
        assert "".join(text[at] for at in sorted(positions)) == expected


def test_a_terminal_highlights_whole_words(edlsh, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    [row] = [
        r
        for r in edlsh(*LINK, "--score", "words", "--format", "table").out.split("\n")
        if "Fis" in r
    ]
    marked = [part.partition("m")[2].partition("\x1b")[0] for part in row.split("\x1b[1;4;")[1:]]
    assert "".join(marked) == "CarlMusicKarl"
