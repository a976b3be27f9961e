"""The kernel's own decoding of payloads gives what msgpack gives."""

import random

import msgpack

from edlsh_store import Index

EDGES = [
    sign * (2**bits + step)
    for bits in (0, 5, 7, 8, 15, 16, 31, 32)
    for step in (-1, 0, 1)
    for sign in (1, -1)
]
LEAVES = [
    *EDGES,
    -(2**63),
    2**63,
    2**64 - 1,
    None,
    True,
    False,
    0.0,
    -0.0,
    1.5,
    float("inf"),
    b"",
    b"bytes",
]
LEAVES += ["é" * size for size in (0, 15, 16, 127, 128, 40_000)] + [msgpack.ExtType(3, b"x")]


def some_value(rng, depth):
    size = rng.choice([0, 1, 1, 2, 15, 16] if depth < 2 else [1])
    if rng.random() < 0.3 or depth > 12:
        return rng.choice(LEAVES[:-3] if depth else LEAVES)
    if rng.random() < 0.5:
        return [some_value(rng, depth + 1) for _ in range(size)]
    return {rng.choice([n, str(n), None]): some_value(rng, depth + 1) for n in range(size)}


def test_payloads_come_back_as_msgpack_reads_them():
    rng, index = random.Random(0), Index.create("memory://")
    payloads = [*LEAVES, *(some_value(rng, 0) for _ in range(300))]
    index.add_many(["a"] * len(payloads), payloads)
    # Their spelling tells 1 from True and from 1.0, which equality would not.
    assert repr([match.payload for match in index.search("a", 0)]) == repr(payloads)
