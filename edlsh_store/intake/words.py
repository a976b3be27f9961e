"""Where words start and end: as in folding, and also around each symbol of an unspaced script."""

import re
import unicodedata

import numpy as np

from edlsh_store.intake.folding import is_mark, is_punctuation
from edlsh_store.intake.normalising import Kinds, code_points, text_of
from edlsh_store.support.arrays import Flags, Integers, Words

_UNSPACED_SCRIPTS = re.compile(
    "[\u0e00-\u0eff\u1000-\u109f\ua9e0-\ua9ff\uaa60-\uaa7f\u1780-\u17ff"  # Thai to Khmer
    "\u1950-\u19df\u1a20-\u1aaf\uaa80-\uaadf"  # The Tai scripts
    "\u1b00-\u1b7f\ua980-\ua9df\ua000-\ua48f"  # Balinese, Javanese and Yi
    "\u3040-\u30ff\u31f0-\u31ff\uff66-\uff9f\U0001aff0-\U0001b16f"  # Kana
    "\u3100-\u312f\u31a0-\u31bf"  # Bopomofo
    "\u3005-\u303c\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U0003ffff]"  # Han
)

_SEPARATOR, _MARK, _LETTER, _DIGIT, _SYMBOL = range(1, 6)


def is_unspaced(character: str) -> bool:
    """Whether a character is a letter of a script that is written without spaces.

    Each such letter, with the marks that follow it, can start and end a word.
    """
    if not _UNSPACED_SCRIPTS.match(character):
        return False
    # Han grows with every version of Unicode, so what is unassigned in its planes counts too.
    return unicodedata.category(character) in ("Lo", "Lm", "Nl", "Cn")


def is_number(word: str) -> bool:
    return _kind(word[0]) == _DIGIT


def word_spans(text: str) -> tuple[Integers, Integers]:
    """Return the starts and ends of a text's words as linking sees them: letters or else digits."""
    inside, starts = _layout(code_points(text))
    goes_on = np.append(inside[1:] & ~starts[1:], False)
    return np.flatnonzero(starts), np.flatnonzero(inside & ~goes_on) + 1


def spaced_words(texts: list[str]) -> list[str]:
    """Return the words of each text, as `word_spans` finds them, with a space before each."""
    codes = code_points("\n".join([*texts, ""]))
    kept, starts = _layout(codes)
    ends = np.fromiter(map(len, texts), np.int64, len(texts)).cumsum() + np.arange(len(texts))
    kept[ends] = True
    spaced = np.insert(codes[kept], np.flatnonzero(starts[kept]), ord(" "))
    return text_of(spaced).split("\n")[:-1]


def _layout(codes: Words) -> tuple[Flags, Flags]:
    """Tell which code points are in a word, and which start one."""
    kinds = _KINDS(codes)
    is_marks = kinds == _MARK
    if is_marks.any():
        bases = np.maximum.accumulate(np.where(is_marks, 0, np.arange(len(kinds))))
        kinds = kinds[bases]
    inside = kinds > _MARK
    starts = inside & ~is_marks
    starts[1:] &= (kinds[1:] != kinds[:-1]) | (kinds[1:] == _SYMBOL)
    return inside, starts


def _kind(character: str) -> int:
    if is_punctuation(character):
        return _SEPARATOR
    if is_mark(character):
        return _MARK
    if is_unspaced(character):
        return _SYMBOL
    return _DIGIT if unicodedata.category(character)[0] == "N" else _LETTER


_KINDS = Kinds(_kind)
