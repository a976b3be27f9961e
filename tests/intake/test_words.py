import random

import pytest

from edlsh_store import Settings
from edlsh_store.intake.folding import folded_words
from edlsh_store.intake.normalising import code_points
from edlsh_store.intake.words import word_spans
from edlsh_store.support.characters import is_unspaced


def words_of(text):
    starts, ends, _ = word_spans(code_points(text))
    return " ".join(text[start:end] for start, end in zip(starts, ends, strict=True))


def test_only_letters_of_unspaced_scripts_are_unspaced():
    assert all(map(is_unspaced, "東京々〇のトーｶกລកမ\U00020bb7"))
    assert not any(map(is_unspaced, "aЖ7한བ、。・「\u3099\u0e31๑"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("nc800h, wal-mart\n", "nc 800 h wal mart"),
        ("東京tower3号", "東 京 tower 3 号"),
        ("น้ำ ๑๒", "น้ ำ ๑๒"),
        ("\u0301e\u0301 -\u0301 हिन्दी", "e\u0301 हिन्दी"),
        ("?!", ""),
        ("", ""),
    ],
)
def test_words_for_linking(text, words):
    assert words_of(text) == words


def test_letters_part_where_folding_parts_them():
    generator, settings = random.Random(0), Settings(fold=("punctuation",))
    alphabet = "abЖ한 -_\n\u0301\u200d\ufe0f\ue000☃"
    texts = ["".join(generator.choices(alphabet, k=generator.randrange(9))) for _ in range(2000)]
    assert list(map(words_of, texts)) == [folded_words(settings, text) for text in texts]
