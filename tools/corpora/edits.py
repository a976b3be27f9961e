"""Seeded queries, made from a corpus's own strings."""

import random
from collections.abc import Callable, Sequence

_DOCUMENT_LENGTH = 2000


def queries(strings: Sequence[str], radius: int, count: int = 1000, seed: int = 0) -> list[str]:
    """Return distinct queries, each a stored string after `radius` random edits.

    Edits can cancel, so a query is at most `radius` from its source. New characters are drawn
    from the corpus. A longer list with the same seed extends a shorter one.
    """
    generator = random.Random(f"queries {radius} {seed}")
    alphabet = _characters(strings, generator)

    return _distinct(lambda: edited(generator.choice(strings), radius, alphabet, generator), count)


def mistyped_prefixes(names: Sequence[str], seed: int = 0) -> list[str]:
    """Return the first 3 to 8 characters of each name, after one random edit."""
    generator = random.Random(f"prefixes {seed}")
    alphabet = _characters(names, generator)
    return [edited(name[: generator.randint(3, 8)], 1, alphabet, generator) for name in names]


def mistyped(words: Sequence[str]) -> list[str]:
    """Return each word after one random edit."""
    generator = random.Random("mistyped")
    alphabet = _characters(words, generator)
    return [edited(word, 1, alphabet, generator) for word in words]


def planted(
    names: Sequence[str], prose: str, count: int
) -> tuple[list[str], list[tuple[int, int, int, int]]]:
    """Put names into prose, every other with a typo, and cut it into documents of about 2 kB.

    Also returns the (document, name's position, start, end) of each that has letters at its ends.
    """
    generator = random.Random("planted")
    alphabet, words = _characters(names, generator), prose.split()
    places = set(generator.sample(range(len(words)), count))
    documents, truth = [""], []
    for place, word in enumerate(words):
        if len(documents[-1]) > _DOCUMENT_LENGTH:
            documents.append("")
        if place in places:
            id = generator.randrange(len(names))
            name = edited(names[id], len(truth) % 2, alphabet, generator)
            if name[0].isalnum() and name[-1].isalnum():
                start = len(documents[-1])
                truth.append((len(documents) - 1, id, start, start + len(name)))
            documents[-1] += name + " "
        documents[-1] += word + " "
    return documents, truth


def strangers(strings: Sequence[str], count: int = 1000, seed: int = 0) -> list[str]:
    """Return distinct random strings with the corpus's lengths and character frequencies."""
    generator = random.Random(f"strangers {seed}")
    alphabet = _characters(strings, generator)
    return _distinct(
        lambda: "".join(generator.choices(alphabet, k=len(generator.choice(strings)))), count
    )


def edited(original: str, edits: int, alphabet: str, generator: random.Random) -> str:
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
