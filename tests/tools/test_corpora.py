import gzip

import pytest
from rapidfuzz.distance import Levenshtein

from tools import corpora
from tools.corpora import debian, pypi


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


def test_prose_loses_its_markup_and_none_of_its_words(tmp_path, monkeypatch):
    entry = 'Heir \\H"eir\\, n.\n   See {Hereditary}, sense %d.\n   [1913 Webster]\n\n'
    source = tmp_path / "dictionary.dz"
    source.write_bytes(gzip.compress("".join(entry % n for n in range(300)).encode()))
    monkeypatch.setattr(debian, "_DICTIONARY", source)
    [book], passages = corpora.load("books"), corpora.load("prose")
    assert book == " ".join(f"Heir, n. See Hereditary, sense {n}." for n in range(300))
    assert len(passages) > 4
    assert " ".join(sorted(passages, key=book.index)) == book


def test_payloads_line_up_with_their_strings(monkeypatch):
    places = [
        {"geonameid": n, "name": f"Town {n}", "alternatenames": ["Town"], "population": n % 7}
        for n in range(10)
    ]
    monkeypatch.setattr(pypi, "_geonames", lambda _: [p | {"countrycode": "SI"} for p in places])
    cities = dict(zip(corpora.load("cities"), corpora.payloads("cities"), strict=True))
    assert cities.pop("Town") == {"population": 6, "country": "SI", "code": "6-1"}
    assert {name: city["code"] for name, city in cities.items()} == {
        f"Town {n}": f"{n}-0" for n in range(10)
    }
    assert corpora.payloads("places") is None


def test_umis_have_the_stated_rate_of_errors():
    reads, molecules = corpora.umis(10, 1000)
    assert len(reads) == 20_000
    assert {len(read) for read in reads} == {10}
    # 1 - 0.995 ** 10 of the reads have an error, and a few repeat another's.
    assert 800 < len(set(zip(reads, molecules, strict=True))) - 1000 < 1100
    assert len(set(corpora.repeated_umis(5000, 300))) == 300


def test_random_strings_run_on_across_blocks():
    strings = list(corpora.random_strings(100_010))
    assert len(set(strings)) == 100_010
    assert set(map(len, strings)) == set(range(30, 41))
    assert list(corpora.random_strings(5)) == strings[:5]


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
