"""Long texts: their limits, and that none makes normalising run away."""

import itertools
import random
import unicodedata

import pytest

from edlsh_store import InvalidValueError, Settings
from edlsh_store.intake import folding, normalising, texts
from edlsh_store.intake.folding import folded_letters, is_mark
from edlsh_store.intake.texts import key_of, keys_of
from edlsh_store.support import sorting
from tests.intake.support import AWKWARD, EVERY_SETTING, FORMS, assigned_characters
from tests.support import index_of

LETTER_SETTINGS = [chosen for chosen in EVERY_SETTING if chosen.fold in ((), ("accents",))]


@pytest.fixture
def bounded_sorting(monkeypatch):
    """Fail a call that would have Python's insertion sort move marks far, for many seconds."""
    normalize = unicodedata.normalize

    def checked(form, text):
        decomposed = "".join(normalize(form[:-1] + "D", character) for character in text)
        for _, run in itertools.groupby(map(unicodedata.combining, decomposed), bool):
            classes = list(run)
            assert sum(a != b for a, b in zip(classes, sorted(classes), strict=True)) < 500
        return normalize(form, text)

    monkeypatch.setattr(unicodedata, "normalize", checked)


def test_a_query_of_nothing_but_disordered_marks_is_answered(bounded_sorting):
    index = index_of(["\u0323" * 50_000 + "\u0301" * 50_000])
    assert len(index.search("\u0301" * 50_000 + "\u0323" * 50_000, 0)) == 1


@pytest.mark.parametrize(
    "text",
    [
        "a" + "\u0301" * 700 + "\u0323" * 700,
        "\u0344" * 700 + "\u0f73" * 700,
        "ｶ" + "\u0301ﾞ" * 700,
        "İ" + "\U0001d185\U0001d167" * 700,
        ("\u0951" * 20 + "\u034f" + "\u093c" * 20 + "\u0640") * 40,
    ],
    ids=["plain", "decomposing", "compatible", "astral", "joined by folding"],
)
def test_long_runs_of_marks_are_ordered_first_under_every_setting(bounded_sorting, text):
    for chosen in LETTER_SETTINGS:
        assert keys_of(chosen, "text", ["é", text], 0)[1] == key_of(chosen, "text", text)


@pytest.mark.parametrize("form", FORMS)
def test_ordering_first_changes_no_result(form):
    rng = random.Random(form)
    marks = [character for character in AWKWARD if is_mark(character)] + ["ﾞ"]
    for _ in range(100):
        runs = (rng.choices(rng.choice([marks, AWKWARD]), k=rng.randrange(150)) for _ in range(4))
        text = "".join(itertools.chain(*runs))
        assert normalising.normalised(form, text) == unicodedata.normalize(form, text)


def test_every_character_is_known_that_gives_only_marks_or_joins_the_one_before():
    characters = assigned_characters()
    pairs = (unicodedata.decomposition(character).split() for character in characters)
    seconds = {chr(int(pair[1], 16)) for pair in pairs if len(pair) == 2 and "<" not in pair[0]}
    seconds |= set(map(chr, range(0x1161, 0x11C3)))
    strongest = Settings(normalize="NFKD", casefold=True, fold="accents")
    for character in characters:
        if unicodedata.combining(unicodedata.normalize("NFKD", character)[0]):
            assert normalising._MAYBE_MARKS.match(character * 4), ascii(character)
        if normalising.stands_alone(character):
            first = folded_letters(strongest, character)[:1]
            assert first and not is_mark(first) and first not in seconds, ascii(character)


def test_blocks_fold_as_the_whole_does(monkeypatch):
    monkeypatch.setattr(normalising, "BLOCK", 1)
    text = "".join(random.Random(0).choices(AWKWARD, k=3000))
    assert len(list(normalising.blocks(text))) > 1000
    for chosen in LETTER_SETTINGS:
        assert texts.long_letters(chosen, "text", text) == folded_letters(chosen, text)


def test_words_fold_in_steps_as_they_do_at_once(monkeypatch):
    text = "".join(random.Random(0).choices([*AWKWARD, *" ab" * 20], k=1000))
    chosen = [each for each in EVERY_SETTING if each.normalize == "NFC" and each.casefold]
    at_once = [key_of(each, "text", text) for each in chosen]
    for module in normalising, folding:
        monkeypatch.setattr(module, "BLOCK", 3)
    monkeypatch.setattr(sorting, "_STEP", 16)
    monkeypatch.setattr(sorting, "_SAMPLES_PER_STEP", 4)
    assert [key_of(each, "text", text) for each in chosen] == at_once


@pytest.mark.parametrize("letters", ["😀𝐀", "ｶﾞ", "\u1112\u1161", "ㅎㅏ", "\U00020000"])
def test_every_script_is_cut_into_blocks(letters):
    assert max(map(len, normalising.blocks(letters * 200_000))) < 70_000


def test_no_step_of_sorting_takes_many_words():
    words = [f"{number * 7919 % 300_007:x}" for number in range(300_000)]
    steps = list(sorting.sorted_in_steps(words))
    assert list(itertools.chain(*steps)) == sorted(words)
    assert max(map(len, steps)) < 70_000


def test_only_a_text_stored_for_substrings_may_be_long():
    plain, roomy = Settings(), Settings(substrings=True, casefold=True)
    assert key_of(roomy, "it", "A" * 16_000_000, stored=True) == "a" * 16_000_000
    assert keys_of(roomy, "it", ["B", "E\u0301" * 60_000], 0, stored=True) == ["b", "é" * 60_000]
    for chosen, length, stored, cause in [
        (plain, 100_001, True, "limit is 100,000; .*substrings=True"),
        (plain, 100_001, False, "limit is 100,000$"),
        (roomy, 100_001, False, "limit is 100,000$"),
        (roomy, 16_000_001, True, "limit is 16,000,000$"),
    ]:
        with pytest.raises(InvalidValueError, match=f"position 8 has {length:,} .*{cause}"):
            keys_of(chosen, "it", ["a", "a" * length], 7, stored=stored)


def test_a_key_is_shorter_than_2_to_the_24():
    roomy = Settings(substrings=True, casefold=True)
    text = "ﬃ" * 400_000 + "a" * (2**24 - 1 - 1_200_000)
    assert len(key_of(roomy, "it", text, stored=True)) == 2**24 - 1
    with pytest.raises(InvalidValueError, match="expand beyond the limit of 16,777,215"):
        key_of(roomy, "it", text + "a", stored=True)
