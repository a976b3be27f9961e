"""The corpora that are generated from fixed seeds."""

import random
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

RANDOM_BLOCK = 100_000

_READS_A_MOLECULE = 20
_SUBSTITUTION_RATE = 0.005
_BASES = np.frombuffer(b"ACGT", np.uint8)
_TEMPLATES = (
    "https://assets.example.com/v2/accounts/shared/objects/{}/preview?size=large",
    "INFO gateway.session: request completed, trace={} status=200 cache=miss try=1",
    "s3://example-analytics/warehouse/events/region=west/part-{}.snappy.parquet",
)
_SENTENCE = "the quarterly report was filed by the regional office and approved without any comment"
_CLASHING_PLACES = (0, 21, 45, 65, len(_SENTENCE))


class Umis(NamedTuple):
    reads: list[str]
    molecules: list[int]
    """The molecule that each read came from. Two molecules may have drawn the same UMI."""


def templated(count: int) -> list[str]:
    # With 96 random bits a string, duplicates do not occur and the order is already random.
    generator = random.Random(0)
    return [
        generator.choice(_TEMPLATES).format(generator.randbytes(12).hex()) for _ in range(count)
    ]


def clashing(count: int) -> list[str]:
    """Return one sentence with 16 random hexadecimal digits, put in at one of five places.

    Wherever the strings are cut, most pieces of most strings are the sentence alone.
    """
    generator = random.Random(0)
    places = generator.choices(_CLASHING_PLACES, k=count)
    return [_SENTENCE[:at] + generator.randbytes(8).hex() + _SENTENCE[at:] for at in places]


def umis(length: int, molecules: int) -> Umis:
    """Return about 20 reads of each molecule's random UMI, with 0.5% of their bases wrong."""
    generator = np.random.default_rng([length, molecules])
    origins = generator.integers(molecules, size=_READS_A_MOLECULE * molecules)
    bases = generator.integers(4, size=(molecules, length))[origins]
    wrong = generator.random(bases.shape) < _SUBSTITUTION_RATE
    bases[wrong] += generator.integers(1, 4, size=wrong.sum())
    return Umis(_BASES[bases % 4].view(f"S{length}")[:, 0].astype(str).tolist(), origins.tolist())


def repeated_umis(reads: int, distinct: int) -> list[str]:
    """Return reads of 12 bases that take exactly `distinct` values, some one error apart."""
    values = list(dict.fromkeys(umis(12, distinct // 2 + 1).reads))[:distinct]
    generator = random.Random(0)
    drawn = values + generator.choices(values, k=reads - len(values))
    generator.shuffle(drawn)
    return drawn


def random_block(number: int) -> list[str]:
    """Return one block of an endless corpus of strings of 30 to 40 random letters."""
    generator = np.random.default_rng(number)
    ends = np.cumsum(generator.integers(30, 41, size=RANDOM_BLOCK) + 1)
    letters = generator.integers(ord("a"), ord("z") + 1, size=ends[-1], dtype=np.uint8)
    letters[ends - 1] = ord(" ")
    return letters.tobytes().decode().split()


def random_strings(count: int) -> Iterator[str]:
    """Yield the first strings of that corpus, holding one block at a time."""
    for start in range(0, count, RANDOM_BLOCK):
        yield from random_block(start // RANDOM_BLOCK)[: count - start]
