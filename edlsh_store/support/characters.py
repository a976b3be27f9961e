"""What each character is to a word. Folding and all that finds words share this definition."""

import re
import sys
import unicodedata
from functools import cache
from itertools import groupby

_RESERVED_FOR_SYMBOLS = "[\u2000-\u2bff\U0001f000-\U0001fbff]"
_JOINERS = "\u200c\u200d"
_UNSPACED_SCRIPTS = (
    "[\u0e00-\u0eff\u1000-\u109f\ua9e0-\ua9ff\uaa60-\uaa7f\u1780-\u17ff"  # Thai to Khmer
    "\u1950-\u19df\u1a20-\u1aaf\uaa80-\uaadf"  # The Tai scripts
    "\u1b00-\u1b7f\ua980-\ua9df\ua000-\ua48f"  # Balinese, Javanese and Yi
    "\u3040-\u30ff\u31f0-\u31ff\uff66-\uff9f\U0001aff0-\U0001b16f"  # Kana
    "\u3100-\u312f\u31a0-\u31bf"  # Bopomofo
    "\u3005-\u303c\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U0003ffff]"  # Han
)
# Such wide ranges take milliseconds to compile, which a command that needs none should not wait.
_compiled = cache(re.compile)

# As kernel/stored/words.h numbers them.
_SEPARATOR, _SPACE, _MARK, _LETTER, _UNSPACED = range(5)


def is_mark(character: str) -> bool:
    """Whether a character belongs to the one before it."""
    return unicodedata.category(character)[0] == "M" or character in _JOINERS


def is_punctuation(character: str) -> bool:
    """Whether a character parts words: white space, symbols and controls do too."""
    category = unicodedata.category(character)
    if category == "Cn":
        # Guessing what it will become keeps most keys the same under a later Unicode.
        return bool(_compiled(_RESERVED_FOR_SYMBOLS).match(character))
    return category[0] not in "LMN" and category != "Co" and character not in _JOINERS


def is_unspaced(character: str) -> bool:
    """Whether a character is a letter of a script that is written without spaces.

    Each such letter, with the marks that follow it, can start and end a word.
    """
    if not _compiled(_UNSPACED_SCRIPTS).match(character):
        return False
    # Han grows with every version of Unicode, so what is unassigned in its planes counts too.
    return unicodedata.category(character) in ("Lo", "Lm", "Nl", "Cn")


def kind_of(character: str) -> int:
    if is_punctuation(character):
        return _SPACE if character.isspace() else _SEPARATOR
    return _MARK if is_mark(character) else _UNSPACED if is_unspaced(character) else _LETTER


@cache
def every_kind() -> bytes:
    """Return the kind of every code point, for the kernel. Asking for each would take a second."""
    kinds = bytearray(sys.maxunicode + 1)
    # Beyond the first two planes, a plane is all Han, all unassigned or all for private use.
    for plane in range(0x20000, len(kinds), 0x10000):
        kinds[plane : plane + 0x10000] = bytes([kind_of(chr(plane + 0x1000))]) * 0x10000
    # From the kana on, the characters of one category differ in kind only from script to script.
    start = 0x3100
    for _, run in groupby(map(unicodedata.category, map(chr, range(start, 0x20000)))):
        end = start + len(list(run))
        for first in (start, *range(start // 16 * 16 + 16, end, 16)):
            last = min(first | 15, end - 1)
            kinds[first : last + 1] = bytes([kind_of(chr(first))]) * (last + 1 - first)
        start = end
    for codes in range(0x3100), range(0xFF60, 0xFFA0), range(0xE0000, 0xE0200):
        kinds[codes.start : codes.stop] = bytes(map(kind_of, map(chr, codes)))
    return bytes(kinds)
