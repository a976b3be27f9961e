"""Spans of a key, traced back to the text, against an oracle that knows only `key_of`."""

import random
import unicodedata
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from edlsh_store import Settings
from edlsh_store.intake import normalising
from edlsh_store.intake.alignment import Alignment
from edlsh_store.intake.texts import key_of
from tests.intake.support import AWKWARD, EVERY_SETTING, FOLDS, assigned_characters, awkward_texts


def sources(chosen, text):
    """Return each symbol of the key with the span that it came from, or None."""
    lettering = replace(chosen, fold=set(chosen.fold) & {"accents"})

    def attaches(character):
        first = key_of(lettering, "it", character)[:1]
        return not first or "\u1160" <= first <= "\u11ff" or is_mark(first) or is_mark(character)

    cuts = [at for at, c in enumerate(text) if at == 0 or not attaches(c)] + [len(text)]
    symbols = [
        (symbol, (start, end))
        for start, end in pairwise(cuts)
        for symbol in key_of(lettering, "it", text[start:end])
    ]
    if chosen == lettering:
        return symbols
    words, gaps = [[]], [[]]
    for symbol, source in symbols:
        if "punctuation" not in chosen.fold:
            parts = symbol.isspace()
        elif is_mark(symbol):
            parts = not words[-1] or bool(gaps[-1])
        else:
            parts = not key_of(Settings(normalize=None, fold="punctuation"), "it", symbol)
        if not parts and gaps[-1]:
            words.append([])
            gaps.append([])
        (gaps if parts else words)[-1].append(source if parts else (symbol, source))
    spaced = [
        (word, gap and (gap[0][0], gap[-1][1]))
        for word, gap in zip(words, gaps, strict=True)
        if word
    ]
    if "word_order" in chosen.fold:
        spaced = sorted(((word, None) for word, _ in spaced), key=lambda pair: spelt(pair[0]))
    return [symbol for word, gap in spaced for symbol in [*word, (" ", gap)]][:-1]


def is_mark(character):
    return unicodedata.category(character)[0] == "M" or character in "\u200c\u200d"


def spelt(symbols):
    return "".join(symbol for symbol, _ in symbols)


def check(chosen, texts, longest_span):
    """Trace every span both alone, and with all the others in one alignment of all the texts."""
    asked, traced = [], []
    for number, text in enumerate(texts):
        symbols, alignment = sources(chosen, text), Alignment(chosen, text)
        assert spelt(symbols) == key_of(chosen, "it", text)
        for start in range(len(symbols) + 1):
            for end in range(start, min(start + longest_span, len(symbols)) + 1):
                low, high = alignment.span(start, end)
                if ends := [at for _, source in symbols[start:end] if source for at in source]:
                    assert (low, high) == (min(ends), max(ends)), (chosen, text)
                else:
                    assert 0 <= low == high <= len(text)
                if start < end:
                    asked.append((number, start, end))
                    traced.append((low, high))
    lows, highs = Alignment(chosen, *texts).spans(*np.array(asked).T)
    assert list(zip(lows.tolist(), highs.tolist(), strict=True)) == traced, (chosen, texts)


def test_every_span_covers_just_what_it_came_from():
    rng = random.Random(0)
    for chosen in EVERY_SETTING:
        check(chosen, awkward_texts(rng, 4), 12)


def test_every_setting_on_a_long_mixture_in_small_blocks(monkeypatch):
    monkeypatch.setattr(normalising, "BLOCK", 25)
    rng = random.Random(0)
    for chosen in EVERY_SETTING:
        check(chosen, ["".join(rng.choices(AWKWARD, k=40)) for _ in range(2)], 2)


@pytest.mark.parametrize("form", ["NFKC", None])
def test_every_character_in_company(form):
    characters = assigned_characters()
    chosen = Settings(normalize=form, casefold=True, fold=FOLDS[:2])
    text = "".join(random.Random(0).sample(characters, len(characters))) + " end"
    length = len(key_of(chosen, "it", text))
    assert Alignment(chosen, text).span(length - 3, length) == (len(text) - 3, len(text))


@pytest.mark.parametrize(
    ("folds", "part", "as_given"),
    [
        ([], "sse", "ße"),
        ([], "tras", "traß"),
        ([], "café", "Cafe\u0301"),
        (FOLDS[:1], "cafe", "Cafe\u0301"),
        (FOLDS[:2], "e cafe", "e”, — Cafe\u0301"),
        (FOLDS[:2], " ", "”, — "),
        (FOLDS, "cafe", "Cafe\u0301"),
        (FOLDS, "fe lo", "fe\u0301 Łó"),
        (FOLDS, "dz stra", "Straße”, — Cafe\u0301 Łódź"),
    ],
)
def test_examples(folds, part, as_given):
    chosen, text = Settings(casefold=True, fold=folds), "“Straße”, — Cafe\u0301 Łódź!"
    at = key_of(chosen, "it", text).index(part)
    assert text[slice(*Alignment(chosen, text).span(at, at + len(part)))] == as_given


def test_only_what_moves_takes_memory():
    text = "“The quick brown fox,” she said of the café. " * 10_000
    empty = Alignment(Settings(), "").nbytes
    assert Alignment(Settings(casefold=True, fold="accents"), text).nbytes == empty
    for folds in FOLDS[:2], FOLDS:
        assert len(text) / 10 < Alignment(Settings(fold=folds), text).nbytes < 2 * len(text)
