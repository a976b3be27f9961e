"""Unicode's normal forms and tables of characters, in linear time and in short steps."""

import re
import sys
import unicodedata
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from edlsh_store.settings import NormalForm
from edlsh_store.support.arrays import Words, ascending

SHORT_TEXT = 64
"""Up to this many code points, Python's own `normalize` is quick whatever the text."""

COMPOSING_LETTER = re.compile("[\u1160-\u11ff\U00016d67\U00016d68]")
"""The vowels and finals of Hangul and Kirat Rai: no marks, yet they join the letter before."""

BLOCK = 1 << 16
"""About how many code points of a long text are worked on at once."""

_CUTS_TRIED = 256
_REMEMBERED_CHARACTERS = 1 << 16
_STRIDE = 16
# Whatever decomposes into marks alone is no letter, but for the two half-width voicing marks.
_MAYBE_MARKS = re.compile(r"(?:[^\w\x00-\u02ff]|[\uff9e\uff9f]){4,}")
# Neither marks nor composing letters, but dropped with the accents, or joiners.
_CLINGING = re.compile("[\u02b9-\u02bf\u0640\u200c\u200d]")


class Translation(dict[int, str]):
    """A table for `str.translate`, which asks a function about each character as it is met."""

    def __init__(self, replace: Callable[[str], str]) -> None:
        self._replace = replace

    def __missing__(self, code: int) -> str:
        if len(self) >= _REMEMBERED_CHARACTERS:
            self.clear()
        replacement = self[code] = self._replace(chr(code))
        return replacement

    def applied(self, text: str) -> str:
        """Translate a text of any length."""
        return "".join([piece.translate(self) for piece in _pieces(text)])


class Kinds:
    """Sorts code points into kinds, numbered from 1, asking about each only when it first comes."""

    def __init__(self, kind_of: Callable[[str], int]) -> None:
        self._kind_of = kind_of
        self._known = np.zeros(sys.maxunicode + 1, np.uint8)

    def __call__(self, codes: Words) -> "np.typing.NDArray[np.uint8]":
        kinds = self._known[codes]
        if np.count_nonzero(kinds) < len(kinds):
            met = np.zeros(int(codes.max()) + 1, np.bool_)
            met[codes[kinds == 0]] = True
            for code in met.nonzero()[0].tolist():
                self._known[code] = self._kind_of(chr(code))
            kinds = self._known[codes]
        return kinds


_CANONICAL = Translation(partial(unicodedata.normalize, "NFD"))
_COMPATIBLE = Translation(partial(unicodedata.normalize, "NFKD"))


def normalised(form: NormalForm, text: str) -> str:
    """Do as `unicodedata.normalize`, which alone takes quadratic time to order a run of marks."""
    if len(text) > SHORT_TEXT and not text.isascii():
        text = _with_long_runs_ordered(text, _COMPATIBLE if "K" in form else _CANONICAL)
    return unicodedata.normalize(form, text)


def blocks(text: str) -> Iterator[str]:
    """Cut a text into parts whose letters can be normalised and folded one part at a time.

    Other threads and Ctrl-C get their turn between the parts, and a part that is normal already
    costs little.
    """
    start = 0
    for near in range(BLOCK, len(text), BLOCK):
        for cut in range(near, min(near + min(_CUTS_TRIED, BLOCK), len(text))):
            if stands_alone(text[cut]):
                yield text[start:cut]
                start = cut
                break
    yield text[start:]


def stands_alone(character: str) -> bool:
    """Whether a character leaves the one before it alone, however the text is folded."""
    first = unicodedata.normalize("NFKD", character)[0]
    is_mark = unicodedata.category(first)[0] == "M" or unicodedata.category(character)[0] == "M"
    return not (is_mark or COMPOSING_LETTER.match(first) or _CLINGING.match(first))


def code_points(text: str) -> Words:
    return np.frombuffer(text.encode("utf-32-le"), "<u4")


def text_of(codes: Words) -> str:
    return codes.tobytes().decode("utf-32-le")


def _with_long_runs_ordered(text: str, decomposition: Translation) -> str:
    """Return an equivalent text. A long run cannot hide from a sample of evenly spaced symbols."""
    parts: list[str] = []
    done = 0
    for sampled in _MAYBE_MARKS.finditer(text[::_STRIDE]):
        start, end = sampled.start() * _STRIDE, sampled.end() * _STRIDE
        parts += text[done:start], _ordered(decomposition.applied(text[start:end]))
        done = end
    return "".join([*parts, text[done:]]) if parts else text


def _ordered(decomposed: str) -> str:
    """Sort each run of marks by combining class, keeping the order within a class."""
    pieces = [bytes(map(unicodedata.combining, piece)) for piece in _pieces(decomposed)]
    classes = np.frombuffer(b"".join(pieces), np.uint8)
    places = np.cumsum(classes == 0, dtype=np.int64) * 256 + classes
    return text_of(code_points(decomposed)[ascending(places)])


def _pieces(text: str) -> Iterator[str]:
    return (text[at : at + BLOCK] for at in range(0, len(text), BLOCK))
