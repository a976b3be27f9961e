import pytest
from rapidfuzz.distance import Levenshtein

from tools import corpora
from tools.corpora import debian


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture
def words(tmp_path, monkeypatch):
    source = tmp_path / "words"
    source.write_text("".join(f"wörd\u2028{n % 500}\n" for n in range(700)), "utf-8")
    monkeypatch.setattr(debian, "_WORDS", source)
    return source


def test_a_corpus_is_distinct_shuffled_and_cached(words):
    strings = corpora.load("words")
    assert sorted(strings) == sorted(f"wörd\u2028{n}" for n in range(500)) != strings
    words.unlink()
    assert list(corpora.stream("words")) == strings
    assert corpora.load("words", 7) == strings[:7]


def test_the_order_does_not_depend_on_the_source(words):
    strings = corpora.load("words")
    corpora.cached_file("words").unlink()
    words.write_text("\n".join(reversed(words.read_text("utf-8").split("\n"))), "utf-8")
    assert corpora.load("words") == strings


def test_reads_are_windows_within_one_gene(tmp_path, monkeypatch):
    gene = "".join(f"{n:07b}" for n in range(16)).replace("0", "a").replace("1", "c")
    source = tmp_path / "genes.fasta"
    source.write_text(f">one > two\n{gene[:60]}\n{gene[60:]}\n>short\n{'g' * 99}\n")
    monkeypatch.setattr(debian, "_REFERENCE_GENES", source)
    assert set(corpora.load("reads")) == {gene[at : at + 100].upper() for at in (0, 5, 10)}


def test_a_missing_source_names_its_package_and_caches_nothing(words):
    words.unlink()
    with pytest.raises(corpora.MissingSourceError, match="apt-get install wamerican-insane"):
        corpora.load("words")
    assert not corpora.cache_directory().exists()


def test_an_unknown_corpus_lists_the_known_ones():
    with pytest.raises(ValueError, match="words, places"):
        corpora.load("wrods")


@pytest.mark.parametrize("radius", [1, 2, 5])
def test_queries_are_distinct_repeatable_and_within_the_radius(radius):
    strings = ["", "Ljubljana", "Reykjavík", "Ouagadougou"]
    queries = corpora.queries(strings, radius, 100)
    distances = [min(Levenshtein.distance(query, s) for s in strings) for query in queries]
    assert len(set(queries)) == 100
    assert max(distances) == radius
    assert corpora.queries(strings, radius, 40) == queries[:40]
    assert corpora.queries(strings, radius, 100, seed=1) != queries


def test_too_few_possible_queries_is_an_error():
    with pytest.raises(ValueError, match="too small"):
        corpora.queries(["ab"], 1, 100)


def test_strangers_have_the_lengths_and_alphabet_of_the_corpus():
    strangers = corpora.strangers(["ACGT" * 5, "ACGT" * 9], 50)
    assert len(set(strangers)) == 50
    assert set(map(len, strangers)) == {20, 36}
    assert set("".join(strangers)) == set("ACGT")
