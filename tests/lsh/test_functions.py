import random
import struct

import pytest
import xxhash

from edlsh_store import lsh
from edlsh_store.lsh.functions import (
    GRID,
    GROUP,
    TERMINATOR,
    derive_group,
    fingerprint,
    p_of,
    threshold_for,
)
from tests.lsh.sampling import agrees


def integer_fingerprint(text, table, lane, threshold):
    """The stored format's definition, with no floating point and no hash string."""
    unread = [*map(ord, text), TERMINATOR]
    total = 0
    for words in struct.iter_unpack("<32I", table):
        value = (words[lane] * unread[0] + words[GROUP + lane]) % 2**32
        total += 0x9E3779B9
        if value >> 20 >= 2 * threshold:
            total += value
        if value >> 20 >= threshold:
            del unread[0]
        if not unread:
            break
    total %= 2**32
    total ^= total >> 16
    total = total * 0x85EBCA6B % 2**32
    total ^= total >> 13
    total = total * 0xC2B2AE35 % 2**32
    return total ^ total >> 16


@pytest.mark.parametrize(
    ("seed", "group", "tuning", "digest"),
    [
        (0, 0, False, "b83ccdc22b6fd03c"),
        (2**64 - 1, 7, False, "a047b3d36dbdadbd"),
        (0, 0, True, "0305a6ac163d6f74"),
    ],
)
def test_tables_never_change(seed, group, tuning, digest):
    assert xxhash.xxh3_64_hexdigest(derive_group(seed, group, 2048, tuning=tuning)) == digest


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", 0x92CA2F0E),
        ("Reykjavík", 0xE4B0EA6F),
        ("東京都😀", 0x1D986C3C),
        ("a" * 100, 0xF1BF6641),
    ],
)
def test_fingerprints_never_change(text, expected):
    assert fingerprint(text, derive_group(0, 0, 64), 3, 1832) == expected


def test_a_longer_table_extends_a_shorter_one():
    short, long = derive_group(5, 2, 10), derive_group(5, 2, 300)
    assert len(short) == 10 * 2 * GROUP * 4
    assert long.startswith(short)


def test_seeds_groups_and_families_share_no_values():
    tables = [
        derive_group(s, g, 4, tuning=t) for s in (0, 1) for g in (0, 1) for t in (False, True)
    ]
    words = list(struct.iter_unpack("<I", b"".join(tables)))
    assert len(set(words)) == len(words)


def test_thresholds_survive_a_round_trip_through_p():
    assert all(threshold_for(p_of(t)) == t for t in range(1, GRID // 2 + 1))
    assert (threshold_for(1e-30), threshold_for(1 / 8), threshold_for(1 / 3)) == (1, 1365, 2048)
    assert p_of(1024) == 1 / 15


def test_fingerprints_equal_their_integer_definition():
    generator = random.Random(0)
    for seed in range(300):
        table = derive_group(seed, 0, generator.choice((0, 1, 7, 200)))
        text = "".join(generator.choices("ab$⊥\0é東😀\U0010ffff", k=generator.randrange(40)))
        lane, threshold = generator.randrange(GROUP), generator.randint(1, GRID // 2)
        arguments = text, table, lane, threshold
        assert fingerprint(*arguments) == integer_fingerprint(*arguments)


def test_rounding_never_decides_a_draw_beside_a_threshold():
    for t in range(1, GRID // 2 + 1):
        for draw in (t - 1, t, 2 * t - 1, min(2 * t, GRID - 1)):
            table = struct.pack("<32I", *[0] * GROUP, *[draw << 20 | 1] * GROUP) * 2
            assert fingerprint("", table, 0, t) == integer_fingerprint("", table, 0, t)


@pytest.mark.parametrize(
    ("x", "y"), [("abc", "bac"), ("", "\0"), ("a😀b", "a😁b"), ("\U0010ffff", ""), ("AC", "ACGT")]
)
def test_the_discretized_family_collides_at_the_exact_rate(x, y):
    threshold, groups = threshold_for(0.25), 250
    hits = sum(
        fingerprint(x, table, lane, threshold) == fingerprint(y, table, lane, threshold)
        for table in (derive_group(0, group, 64) for group in range(groups))
        for lane in range(GROUP)
    )
    assert agrees(hits, groups * GROUP, lsh.collision_probability(x, y, p_of(threshold)))
