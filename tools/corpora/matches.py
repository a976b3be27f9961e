"""Tables whose true matches other people have labelled.

autofj and febrl come with their PyPI packages, and `labelled` says where the others are published.
"""

import csv
import random
from collections import Counter, defaultdict
from collections.abc import Hashable
from pathlib import Path
from typing import NamedTuple

from tools.corpora import pypi
from tools.corpora.labelled import labelled_file

FEBRL_COLUMNS = [
    *("given_name", "surname", "street_number", "address_1", "address_2"),
    *("suburb", "postcode", "state"),
]
_MOST_WITH_PARTNERS = 0.7


class Linkable(NamedTuple):
    left: list[str]
    right: list[str]
    links: set[tuple[int, int]]
    """The positions of the true pairs."""

    def with_strangers(self) -> "Linkable":
        """Remove half of the partners if most left rows have one, or no threshold is tested."""
        if len({left for left, _ in self.links}) <= _MOST_WITH_PARTNERS * len(self.left):
            return self
        partners = sorted({right for _, right in self.links})
        gone = set(random.Random(0).sample(partners, len(partners) // 2))
        kept = [at for at in range(len(self.right)) if at not in gone]
        place = {old: new for new, old in enumerate(kept)}
        links = {(left, place[right]) for left, right in self.links if right in place}
        return Linkable(self.left, [self.right[at] for at in kept], links)


class Entities(NamedTuple):
    texts: list[str]
    labels: list[Hashable]
    """Rows with one label are the same thing."""

    def linkable(self) -> Linkable:
        """Put each thing's commonest text on the right, and its other texts on the left."""
        spellings: dict[Hashable, Counter[str]] = defaultdict(Counter)
        for text, label in zip(*self, strict=True):
            spellings[label][text] += 1
        left, right, links = [], [], set()
        for counted in spellings.values():
            commonest, *others = (text for text, _ in counted.most_common())
            links |= {(len(left) + at, len(right)) for at in range(len(others))}
            left += others
            right.append(commonest)
        return Linkable(left, right, links)


def autofj() -> dict[str, Linkable]:
    """Return the 50 pairs of DBpedia titles of Li, Cheng, Chu, He and Chaudhuri, by name."""
    tables = {}
    for folder in sorted(pypi.bundled("autofj", "benchmark", "--no-deps autofj").iterdir()):
        if (folder / "gt.csv").exists():
            # Their reference table is the one that they call left.
            sides = _rows(folder / "right.csv"), _rows(folder / "left.csv")
            links = [(row["id_r"], row["id_l"]) for row in _rows(folder / "gt.csv")]
            tables[folder.name] = _by_id(*sides, "title", links)
    return tables


def abt_buy(directory: Path | None) -> Linkable:
    paths = (labelled_file(directory, f"abt-buy/{name}.csv") for name in ("abt", "buy", "gt"))
    abt, buy, links = (_rows(path, "|") for path in paths)
    return _by_id(abt, buy, "name", [(row["D1"], row["D2"]) for row in links])


def chicago(directory: Path | None) -> Entities:
    rows = _rows(labelled_file(directory, "chicago/csv_example_input_with_true_ids.csv"))
    texts = [f"{row['Site name']} {row['Address']}" for row in rows]
    return Entities(texts, [row["True Id"] for row in rows])


def febrl() -> Linkable:
    """Link the corrupted copies to the originals, by name and address."""
    originals, copies, links = pypi.febrl()

    def side(table: list[dict[str, str]]) -> list[dict[str, str]]:
        return [
            {"id": row["rec_id"], "text": " ".join(filter(None, map(row.get, FEBRL_COLUMNS)))}
            for row in table
        ]

    return _by_id(side(copies), side(originals), "text", [link[::-1] for link in links])


def _by_id(
    left: list[dict[str, str]], right: list[dict[str, str]], on: str, links: list[tuple[str, str]]
) -> Linkable:
    in_left, in_right = ({row["id"]: at for at, row in enumerate(side)} for side in (left, right))
    texts = ([row[on] for row in side] for side in (left, right))
    return Linkable(*texts, {(in_left[one], in_right[other]) for one, other in links})


def _rows(path: Path, delimiter: str = ",") -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))
