import random

import polars as pl
import pytest
from rapidfuzz.distance import OSA, Indel, Levenshtein

from edlsh_store import Index, InvalidTypeError, InvalidValueError, Settings, kernel
from edlsh_store.frames import dedupe, link
from edlsh_store.intake.folding import folded_letters
from edlsh_store.intake.normalising import text_of
from edlsh_store.intake.texts import keys_of
from edlsh_store.kernel._native import work_done
from edlsh_store.linking.words.letters import folded, keys_in_bulk
from tests.frames.conftest import columns_of
from tests.signals import ctrl_c_inside

PARTNERS = {
    "Carl Fischer": "Karl Fischer",
    "Wal-Mart Stores": "Walmart Stores, Inc.",
    "IBM Corp": "I.B.M. Corporation",
    "Sony NC800H headphones": "SONY NC-800 H",
    "2012 general election": "General election of 2012",
    "MULLER ANNA": "Anna Müller",
    "中国工商银行": "中国工商银行股份有限公司",
    "トヨタ自動車": "ﾄﾖﾀ自動車株式会社",
    "ＮＴＴドコモ": "NTT ドコモ",
    "東京大学": "東京大學",
}
OTHERS = [
    "General election of 2010",
    "中国建设银行股份有限公司",
    "日産自動車株式会社",
    "京都大学",
    None,
]


def names(*texts):
    return pl.DataFrame({"name": texts}, {"name": pl.String})


def similarities(left, right, **keywords):
    linked = link(names(left), right, "name", score="words", limit=None, **keywords)
    return linked["similarity"].to_list()


def test_real_names_find_their_partners_and_strangers_none(table):
    left = table({"name": [*PARTNERS, "Zoe Lund", "?", None]})
    right = table({"name": [*OTHERS, *PARTNERS.values()]})
    linked = link(left, right, "name", score="words", how="left")
    assert type(linked) is type(left)
    assert columns_of(linked)["name_right"] == [*PARTNERS.values(), None, None, None]


def test_a_rival_casts_doubt_but_a_copy_does_not():
    [alone] = similarities("Ada King", names("Ada King Ltd", "Ada B King C D E"))[:1]
    copied = names("Ada King Ltd", "ada king, ltd", "Ada B King C D E")
    assert similarities("Ada King", copied)[:2] == [alone] * 2
    tied = similarities("Ada King", names("Ada King Ltd", "Ada King Inc"), min_similarity=0)
    assert tied[0] == tied[1] < 0.5 < alone
    assert similarities("Ada King", names("King, Ada", "Ada Kings"))[0] == 1


def test_case_and_accents_are_ignored_unless_the_call_says_otherwise():
    index = Index.create("memory://")
    index.add("Éa Bo", id=70)
    for right in names("Éa Bo"), index:
        assert similarities("ea BO", right) == [1]
        assert similarities("Ea Bo", right, casefold=False) == [1]
        assert similarities("ea BO", right, casefold=False) == []
        assert similarities("ea bo", right, fold=[], min_similarity=0.6) == []
    assert link(names("ea BO"), index, "name", score="words").row(0)[1:] == (70, "Éa Bo", 2, 1)


def test_letters_fold_in_bulk_as_they_do_one_text_at_a_time():
    generator = random.Random(0)
    alphabet = "aZ 1\n\0ÉßİΣςЙǅ\u0301\u0306ʻー한\u1100\u1161か\u3099ﬁ\U0001f600"
    texts = ["".join(generator.choices(alphabet, k=generator.randrange(5))) for _ in range(1500)]
    for form in "NFC", "NFKD", None:
        settings = Settings(normalize=form, casefold=True, fold=("accents",))
        codes, _ = folded(settings, texts)
        assert text_of(codes) == "".join(folded_letters(settings, text) + " " for text in texts)
        settings = Settings(normalize=form, fold=("punctuation", "word_order"))
        assert keys_in_bulk(settings, texts) == keys_of(settings, "the text", texts, 0)


@pytest.mark.parametrize("peer", [Levenshtein, OSA, Indel], ids=["levenshtein", "osa", "indel"])
def test_distance_is_that_of_the_keys(peer, request):
    generator, alphabets = random.Random(0), ("ab", "aбж", list(map(chr, range(0x4E00, 0x5000))))
    texts = ["".join(generator.choices(a, k=n)) for a in alphabets for n in (1, 9, 70, 400)]
    keywords = {"metric": request.node.callspec.id, "min_similarity": 0, "limit": None}
    linked = link(names(*texts), names(*texts), "name", score="words", **keywords)
    assert linked["distance"].to_list() == list(map(peer.distance, *linked[:, :2]))
    assert len(linked) == len(texts) ** 2


def test_empty_tables_and_texts(table):
    rows = table({"name": ["a b", "", None, "--"]})
    assert len(link(rows[:0], rows, "name", score="words")) == 0
    for right in rows[:0], rows[1:]:
        assert len(link(rows, right, "name", score="words", min_similarity=0)) == 0
    assert columns_of(dedupe(rows, "name", score="words"))["cluster"] == [0, 1, 2, 3]
    assert len(dedupe(rows[:0], "name", score="words")) == 0


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"radius": 2}, "radius counts edits"),
        ({"metric": "hamming"}, "no Hamming distance"),
        ({"method": "lsh"}, "method is a setting of the temporary index"),
        ({"min_similarity": 60}, "60% is 0.6"),
        ({"workers": 0}, "workers"),
        ({"score": "word"}, "score must be one of 'edits', 'words'"),
        ({"weight_field": "name"}, "position 0 has .* weight field"),
    ],
)
def test_keywords_that_cannot_hold(keywords, cause):
    with pytest.raises(InvalidValueError, match=cause):
        link(names("a"), names("a"), "name", **{"score": "words"} | keywords)
    with pytest.raises(InvalidValueError, match=cause):
        dedupe(names("a"), "name", **{"score": "words"} | keywords)


def test_an_unknown_keyword_gets_the_calls_own():
    with pytest.raises(InvalidTypeError, match=r"link has no keyword threshold.*min_sim") as error:
        link(names("a"), names("a"), "name", threshold=0.8)
    assert "one_to_one" in str(error.value)
    assert "max_plan_bytes" not in str(error.value)
    with pytest.raises(InvalidTypeError, match=r"dedupe has no keyword limit.*linkage"):
        dedupe(names("a"), "name", limit=1)


def test_a_faulty_text_is_named():
    faulty = names("a", "b" * 100_001)
    with pytest.raises(InvalidValueError, match="in left, the text at position 1"):
        link(faulty, names("a"), "name", score="words")
    with pytest.raises(InvalidValueError, match="in right, the text at position 1"):
        link(names("a"), faulty, "name", score="words")


@pytest.mark.parametrize("pattern", ["acme {}", "acme trading", "{0} acme {0} trading ltd"])
def test_work_is_linear_where_words_are_in_every_row(pattern):
    def work(rows):
        table = names(*map(pattern.format, range(rows)))
        strangers = names(*map(pattern.format, range(rows // 2, rows + rows // 2)))
        before = work_done()
        link(strangers, table, "name", score="words")
        dedupe(table, "name", score="words")
        return work_done() - before

    assert work(5000) < 15 * work(500)


@pytest.mark.parametrize("score", ["edits", "words"])
def test_many_values_of_same_take_few_calls(score, monkeypatch):
    rows, calls = names(*["ada king"] * 900).with_columns(zip=pl.arange(900) // 2), []
    search_many = Index.search_many
    monkeypatch.setattr(
        Index, "search_many", lambda *a, **k: calls.append(1) or search_many(*a, **k)
    )
    linked = link(rows, rows, "name", same="zip", score=score, limit=None)
    assert linked["zip"].to_list() == linked["zip_right"].to_list() == [n // 4 for n in range(1800)]
    assert len(calls) < 5


def test_ctrl_c_stops_the_kernels_search(monkeypatch):
    def matching(*arguments, match=kernel.match_words):
        return match(*arguments)

    monkeypatch.setattr(kernel, "match_words", matching)
    rows = names(*(" ".join(map(str, range(n, n + 600))) for n in range(100)))
    before = work_done()
    with pytest.raises(KeyboardInterrupt), ctrl_c_inside("matching"):
        link(rows, rows, "name", score="words", limit=None)
    # Scoring every pair would count as over three seconds.
    assert work_done() - before < 2 * 10**9
