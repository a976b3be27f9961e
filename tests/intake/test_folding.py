"""The rules of `fold`. Keys are stored, so no expectation here may ever change."""

import random
import unicodedata

import pytest
from rapidfuzz import fuzz, utils
from rapidfuzz.distance import Indel

from edlsh_store import Match, Settings
from edlsh_store.intake.texts import key_of, keys_of
from tests.intake.support import (
    EVERY_SETTING,
    FOLDS,
    FORMS,
    assigned_characters,
    awkward_texts,
    key,
)
from tests.support import index_of

WITHOUT_ACCENTS = {
    "Łódź Tromsø İzmir Diyarbakır Straße GROẞ": "Lodz Tromso Izmir Diyarbakir Strasse GROSS",
    "Đà Nẵng Phở Ħamrun Paraŀlel Ŧŧ Ǿ": "Da Nang Pho Hamrun Parallel Tt O",
    "Ærø Œuvre ǽ Þórðar Ĳssel ǅemal ﬁn ſ": "AEro OEuvre ae THordar IJssel Dzemal fin s",
    "Gəncə Ɗan Ɔkɛ Ŋ Ʉ ɵ ȷ Ɖ ĸ": "Gence Dan Oke N U o j D q",
    "Hawaiʻi ʿAmmān t\u0361s Z\u0351\u036b\u0343a": "Hawaii Amman ts Za",
    "Αθήνα Ἑλλάς ΐ ῷ": "Αθηνα Ελλας ι ω",
    "Орёл Москва\u0301 ѝ": "Орел Москва и",
    "יְרוּשָׁלַיִם \ufb2a": "ירושלים ש",
    "مُحَمَّد أحمد إيران آب بـاب": "محمد احمد ايران اب باب",
}
KEPT = "がぱヴ 한국 हिन्दी क\u093c தமிழ் ที่นี่ བོད ދިވެހި й ї ў ѓ ќ ґ қ ӧ ئ ؤ ة ≠ ❤\ufe0f 東京 l'eau"


@pytest.mark.parametrize("form", [*FORMS, None])
@pytest.mark.parametrize("given_as", ["NFC", "NFD"])
def test_accents_go_and_marks_that_make_letters_stay(form, given_as):
    for text, bare in [*WITHOUT_ACCENTS.items(), (KEPT, KEPT)]:
        if "ŀ" in text and form in ("NFKC", "NFKD"):  # These forms part the dot from its letter.
            bare = bare.replace("ll", "l·l")
        folded = key(unicodedata.normalize(given_as, text), normalize=form, fold="accents")
        assert folded == unicodedata.normalize(form or "NFC", bare)


def test_an_index_finds_folded_texts_and_returns_them_as_given():
    names = ["Łódź", "İzmir", "Tromsø", "Straße", "が", "Smith, John"]
    index = index_of(names, casefold=True, fold=FOLDS)
    queries = ["lodz", "izmir", "TROMSO", "strasse", "か\u3099", "john  smith!"]
    for id, query in enumerate(queries):
        assert index.search(query, 0) == [Match(id, names[id], 0, None)]
    assert index.search_many([*queries, "か"], 0).id.tolist() == list(range(6))


def test_both_cases_of_a_letter_lose_the_same_accents_and_lose_them_all_at_once():
    cased, uncased = Settings(fold="accents"), Settings(casefold=True, fold="accents")
    for character in assigned_characters():
        bare = key_of(cased, "it", character)
        if bare != character:
            assert key_of(cased, "it", bare) == bare
            # Case folding comes first, and turns the iota subscript into a letter.
            if "\u0345" not in unicodedata.normalize("NFD", character):
                assert key_of(uncased, "it", character) == bare.casefold()


@pytest.mark.parametrize(
    ("text", "folded"),
    [
        ("  O'Neil & Sons,\tLtd. ", "O Neil Sons Ltd"),
        ("snake_case+$5\0x", "snake case 5 x"),
        ("«Café»—l’été…\xa0½", "Café l été ½"),
        ("हिन्दी, ที่นี่。東京", "हिन्दी ที่นี่ 東京"),
        ("\u0301I ❤\ufe0f NY ≠\u0323x", "I NY x"),
        ("ශ්\u200dරී 👩\u200d🔬 a\u200bb", "ශ්\u200dරී a b"),
        ("a\U0001faffb \ue000\u0301 -\u0301\u0378", "a b \ue000\u0301 \u0378"),
        ("?!", ""),
    ],
)
@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_punctuation_becomes_single_spaces_and_takes_its_own_marks_along(text, folded, form):
    assert key(text, normalize=form, fold="punctuation") == unicodedata.normalize(form, folded)


def test_a_text_that_is_mostly_ascii_folds_by_the_same_rules():
    text = "“Łódź”\u0301 and_" + "x" * 200 + "—й"
    assert key(text, fold=FOLDS[:2]) == "Lodz and " + "x" * 200 + " й"


def test_words_are_sorted_by_code_point_after_the_other_folds():
    assert key(" b,a\u2003Z  é c ", fold="word_order") == "Z b,a c é"
    assert key(" b,a\u2003Z  é c ", casefold=True, fold=FOLDS) == "a b c e z"


def test_the_token_sort_ratio_of_rapidfuzz_is_reproduced():
    rng = random.Random(0)
    latin = [c for c in map(chr, range(0x180)) if c.casefold() == c.lower() and c != "İ"]
    alphabet = [*latin, *"’“”–—€™…", *" abcde" * 30]
    for _ in range(2000):
        texts = ["x" + "".join(rng.choices(alphabet, k=rng.randrange(25))) for _ in range(2)]
        keys = [key(text, casefold=True, fold=FOLDS[1:]) for text in texts]
        expected = fuzz.token_sort_ratio(*texts, processor=utils.default_process)
        assert 100 * Indel.normalized_similarity(*keys) == pytest.approx(expected)


def test_a_chunk_gets_the_keys_of_its_texts():
    rng = random.Random(0)
    for chosen in EVERY_SETTING:
        for texts in [], ["aB ,", "B", ""], awkward_texts(rng, 1), awkward_texts(rng, 10):
            assert keys_of(chosen, "text", texts, 0) == [key_of(chosen, "it", t) for t in texts]
