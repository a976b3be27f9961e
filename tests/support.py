"""Oracles and seeded data that tests share."""

import random
import uuid

from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from edlsh_store import Index

METHODS = ("auto", "lsh", "paper", "exact")
BACKENDS = ("lmdb", "memory", "sqlite")


def location_on(backend, directory, name="index"):
    """Unlike a bare memory://, each of these can be opened again."""
    return (
        f"memory://{uuid.uuid4().hex}" if backend == "memory" else f"{backend}://{directory}/{name}"
    )


def index_of(strings, **settings):
    index = Index.create("memory://", **settings)
    index.add_many(strings)
    return index


def naive_distance(a, b):
    above = list(range(len(b) + 1))
    for i, x in enumerate(a, 1):
        row = [i]
        for j, y in enumerate(b, 1):
            row.append(min(above[j] + 1, row[-1] + 1, above[j - 1] + (x != y)))
        above = row
    return above[-1]


def ranked(strings, query, radius=None):
    """Return (distance, position) for the strings within the radius, in the order of a search."""
    found = process.extract(
        query, strings, scorer=Levenshtein.distance, score_cutoff=radius, limit=None
    )
    return sorted((distance, position) for _, distance, position in found)


def brief(matches):
    return [(match.distance, match.id) for match in matches]


def edited(rng, text, edits, alphabet):
    symbols = list(text)
    for _ in range(edits):
        at = rng.randrange(len(symbols) + 1)
        removed, inserted = rng.choice([(0, 1), (1, 0), (1, 1)])
        symbols[at : at + removed] = rng.choices(alphabet, k=inserted)
    return "".join(symbols)


def families(seed, count, alphabet, lengths, size=8):
    """Return strings that come in families of near neighbours, duplicates included."""
    rng = random.Random(seed)
    roots = ["".join(rng.choices(alphabet, k=rng.choice(lengths))) for _ in range(count // size)]
    return [edited(rng, rng.choice(roots), rng.randrange(4), alphabet) for _ in range(count)]


def templated(seed, count):
    """Return strings that share all but one short field, which defeats pieces."""
    rng = random.Random(seed)
    field = "".join
    return [
        f"GET /api/v2/accounts/sessions/active/{field(rng.choices('0123', k=22))}/events?page=1"
        for _ in range(count)
    ]
