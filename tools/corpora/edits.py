"""Seeded queries, made from a corpus's own strings."""

import random
from collections.abc import Callable, Sequence


def queries(strings: Sequence[str], radius: int, count: int = 1000, seed: int = 0) -> list[str]:
    """Return distinct queries, each a stored string after `radius` random edits.

    Edits can cancel, so a query is at most `radius` from its source. New characters are drawn
    from the corpus. A longer list with the same seed extends a shorter one.
    """
    generator = random.Random(f"queries {radius} {seed}")
    alphabet = _characters(strings, generator)

    return _distinct(lambda: _edited(generator.choice(strings), radius, alphabet, generator), count)


def mistyped_prefixes(names: Sequence[str], seed: int = 0) -> list[str]:
    """Return the first 3 to 8 characters of each name, after one random edit."""
    generator = random.Random(f"prefixes {seed}")
    alphabet = _characters(names, generator)
    return [_edited(name[: generator.randint(3, 8)], 1, alphabet, generator) for name in names]


def strangers(strings: Sequence[str], count: int = 1000, seed: int = 0) -> list[str]:
    """Return distinct random strings with the corpus's lengths and character frequencies."""
    generator = random.Random(f"strangers {seed}")
    alphabet = _characters(strings, generator)
    return _distinct(
        lambda: "".join(generator.choices(alphabet, k=len(generator.choice(strings)))), count
    )


def _edited(original: str, edits: int, alphabet: str, generator: random.Random) -> str:
    text = list(original)
    for _ in range(edits):
        edit = generator.choice(("insert", "delete", "replace")) if text else "insert"
        position = generator.randrange(len(text) + (edit == "insert"))
        if edit == "insert":
            text.insert(position, generator.choice(alphabet))
        elif edit == "delete":
            del text[position]
        else:
            text[position] = _other_than(text[position], alphabet, generator)
    return "".join(text)


def _characters(strings: Sequence[str], generator: random.Random) -> str:
    characters = "".join(generator.choices(strings, k=5000)) if strings else ""
    if len(set(characters)) < 2:
        raise ValueError("the corpus needs at least two different characters")
    return characters


def _other_than(character: str, alphabet: str, generator: random.Random) -> str:
    while (drawn := generator.choice(alphabet)) == character:
        pass
    return drawn


def _distinct(draw: Callable[[], str], count: int) -> list[str]:
    found: dict[str, None] = {}
    for _ in range(100 * count):
        found[draw()] = None
        if len(found) == count:
            break
    if len(found) < count:
        raise ValueError(f"the corpus is too small for {count:,} distinct queries")
    return list(found)
