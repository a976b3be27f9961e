"""The texts that have each word, and the outlines that kernel/words/tables.h describes."""

import numpy as np
from numpy.typing import NDArray

from edlsh_store.support.arrays import Floats, Integers

_BUCKETS, _SHARE_BITS = 8190, 3
_FILLING, _NO_OUTLINE = _BUCKETS << _SHARE_BITS, 0xFFFF
_OUTLINE_LENGTHS = (4, 8, 12, 16)
_SHARE_OUTLINED = 0.95


def postings_of(words: Integers, owners: Integers, word_count: int) -> tuple[Integers, Integers]:
    """Count the texts that have each word, and list them word by word."""
    pairs = words << 32 | owners
    pairs.sort()
    pairs = pairs[np.diff(pairs, prepend=-1) > 0]
    return np.bincount(pairs >> 32, minlength=word_count), pairs & 0xFFFFFFFF


def outlines_of(words: Integers, shares: Floats, sizes: Integers) -> tuple[NDArray[np.uint16], int]:
    """Return each text's outline, and the shift from a word to its bucket."""
    shift = int(words.max(initial=0) // _BUCKETS).bit_length()
    fitting = (
        n for n in _OUTLINE_LENGTHS if sizes[sizes <= n].sum() >= _SHARE_OUTLINED * len(words)
    )
    length = next(fitting, _OUTLINE_LENGTHS[-1])
    fits = sizes <= length
    eighths = np.ceil(shares * (1 << _SHARE_BITS)).astype(np.uint16)
    spelt = (words >> shift).astype(np.uint16) << _SHARE_BITS | eighths - 1
    outlines = np.full((len(sizes), length), _FILLING, np.uint16)
    outlines[np.arange(length) < (sizes * fits)[:, None]] = spelt[np.repeat(fits, sizes)]
    outlines[~fits, 0] = _NO_OUTLINE
    return outlines, shift
