"""Unicode's normal forms, in time that is linear in the text."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from edlsh_store.settings import NormalForm
from edlsh_store.support.arrays import Words

SHORT_TEXT = 64
"""Up to this many code points, Python's own `normalize` is quick whatever the text."""

_BLOCK = 1 << 16
_REMEMBERED_CHARACTERS = 1 << 16
_STRIDE = 16
# Whatever decomposes into marks alone is no letter, but for the two half-width voicing marks.
_MAYBE_MARKS = re.compile(r"(?:[^\w\x00-\u02ff]|[\uff9e\uff9f]){4,}")
# ASCII, and the letters that never join the character before them. Those left out are, or
# normalise to, marks or parts of a Hangul syllable, or else are dropped with the accents.
_STANDS_ALONE = re.compile(
    r"[\x00-\x7f]|[^\W\u02b9-\u02bf\u0374\u0640\u0e33\u0eb3\u1160-\u11ff\u3131-\u318e"
    r"\ufcf2-\ufcf4\ufe70-\ufe7f\uff9e-\uffdc\U00010000-\U0010ffff]"
)


class Translation(dict[int, str]):
    """A table for `str.translate`, which asks a function about each character as it is met."""

    def __init__(self, replace: Callable[[str], str]) -> None:
        self._replace = replace

    def __missing__(self, code: int) -> str:
        if len(self) >= _REMEMBERED_CHARACTERS:
            self.clear()
        replacement = self[code] = self._replace(chr(code))
        return replacement


_CANONICAL = Translation(partial(unicodedata.normalize, "NFD"))
_COMPATIBLE = Translation(partial(unicodedata.normalize, "NFKD"))


def normalised(form: NormalForm, text: str) -> str:
    """Do as `unicodedata.normalize`, which alone takes quadratic time to order a run of marks."""
    if len(text) > SHORT_TEXT and not text.isascii():
        text = _with_long_runs_ordered(text, _COMPATIBLE if "K" in form else _CANONICAL)
    return unicodedata.normalize(form, text)


def blocks(text: str) -> Iterator[str]:
    """Cut a text into parts whose letters can be normalised and folded one part at a time.

    Other threads run between the parts, and a part that is normal already costs little.
    """
    start = 0
    while cut := _STANDS_ALONE.search(text, start + _BLOCK):
        yield text[start : cut.start()]
        start = cut.start()
    yield text[start:]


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
        parts += text[done:start], _ordered(text[start:end].translate(decomposition))
        done = end
    return "".join([*parts, text[done:]]) if parts else text


def _ordered(decomposed: str) -> str:
    """Sort each run of marks by combining class, keeping the order within a class."""
    classes = np.frombuffer(bytes(map(unicodedata.combining, decomposed)), np.uint8)
    places = np.cumsum(classes == 0, dtype=np.int64) * 256 + classes
    return text_of(code_points(decomposed)[np.argsort(places, kind="stable")])
