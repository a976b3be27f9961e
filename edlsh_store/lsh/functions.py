"""The discretized underlying functions that an index stores, and the fingerprints they give.

Everything here is part of the stored format: a change makes existing postings unfindable.

Two strings meet only two symbols at any output position, so a function must be independent
across positions but only pairwise independent across symbols. Multiply-add-shift with a random
32-bit `(a, b)` for each position gives that: 21 bits of symbol and 12 of draw just fit
(Dietzfelbinger). Insert and replace are equally likely, so one draw decides a step.
"""

import struct

import numpy as np
import xxhash

from edlsh_store.errors import InvalidValueError
from edlsh_store.lsh.hashing import hash_string
from edlsh_store.lsh.model import Mark, Symbol, checked_p, insert_probability
from edlsh_store.support.arguments import flag, whole_number

GRID = 4096
"""The number of values of a draw. A threshold `t` stands for `p_a = t / GRID`, exactly."""
TERMINATOR = 0x110000
"""The code of `Mark.END`: the first number that is not a code point."""
GROUP = 16
"""The repetitions whose functions are stored together, and run in vector lanes."""

_WORD = 2**32
_STEP_BYTES = 2 * GROUP * 4
_STEP_WEIGHT = 0x9E3779B9


def threshold_for(p: float) -> int:
    """Return the threshold whose `p_a` is nearest to that of `p`."""
    return max(1, round(insert_probability(checked_p(p)) * GRID))


def p_of(threshold: int) -> float:
    """Return the `p` that a threshold gives. Recall must be computed from this one."""
    threshold = whole_number("threshold", threshold, 1, GRID // 2)
    return threshold**2 / (GRID**2 - threshold**2)


def derive_group(seed: int, group: int, steps: int, *, tuning: bool = False) -> bytes:
    """Return the table of repetitions `GROUP * group` to `GROUP * group + GROUP - 1`.

    It is a little-endian `uint32[steps][2][GROUP]`: each position's `a`s, then its `b`s. A
    longer table extends a shorter one. `tuning` selects an independent family, because choosing
    `p` with an index's own functions would bias its recall.
    """
    seed = whole_number("seed", seed, 0, 2**64 - 1)
    first = GROUP * whole_number("group", group, 0, 2**64 // GROUP - 1)
    steps, tuning = whole_number("steps", steps, 0, _WORD), flag("tuning", tuning)
    keys = [
        xxhash.xxh3_64_intdigest(struct.pack("<Q?Q", seed, tuning, repetition))
        for repetition in range(first, first + GROUP)
    ]
    # SplitMix64 (Steele, Lea and Flood) is spelt out because NumPy does not promise
    # that its generators keep their streams.
    counters = np.arange(1, steps + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    state = counters[:, np.newaxis] + np.array(keys, dtype=np.uint64)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    state ^= state >> np.uint64(31)
    return np.stack([state, state >> np.uint64(32)], axis=1).astype("<u4").tobytes()


def fingerprint(text: str, table: bytes, lane: int, threshold: int) -> int:
    """Return the 32 bits that stand for the hash of `text`. The kernel must give the same.

    They depend on the hash string alone, so equal hashes have equal fingerprints. The hash
    stops at the end of `table` at the latest.
    """
    lane, p = whole_number("lane", lane, 0, GROUP - 1), p_of(threshold)
    steps, excess = divmod(len(table), _STEP_BYTES)
    if excess:
        raise InvalidValueError(f"table must hold {_STEP_BYTES} bytes a step, not {len(table)}")

    def value(symbol: Symbol, position: int) -> int:
        offset = position * _STEP_BYTES + 4 * lane
        a = int.from_bytes(table[offset : offset + 4], "little")
        b = int.from_bytes(table[offset + 4 * GROUP : offset + 4 * GROUP + 4], "little")
        return (a * (TERMINATOR if isinstance(symbol, Mark) else ord(symbol)) + b) % _WORD

    def underlying(symbol: Symbol, position: int) -> tuple[float, float]:
        # The first number is below p_a when draw < threshold, and the second is below p_r when
        # draw < 2 * threshold. The middle of the grid cell keeps rounding from deciding either.
        draw = value(symbol, position) // (_WORD // GRID) + 0.5
        return draw / GRID, max(0.0, (draw - threshold) / (GRID - threshold))

    hashed = hash_string(text, underlying, p, steps=steps)
    matched = sum(
        value(symbol, position)
        for position, symbol in enumerate(hashed)
        if symbol is not Mark.BLANK
    )
    return _finalize((matched + _STEP_WEIGHT * len(hashed)) % _WORD)


def _finalize(total: int) -> int:
    """The 32-bit finaliser of Austin Appleby's MurmurHash3, a bijection."""
    total = (total ^ total >> 16) * 0x85EBCA6B % _WORD
    total = (total ^ total >> 13) * 0xC2B2AE35 % _WORD
    return total ^ total >> 16
