"""What a run records, and its JSON form."""

import json
import operator
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

Row = dict[str, Any]
"""One line of a table, keyed by column heading."""

Relation = Literal["at least", "at most", "above", "under"]

_HOLDS = {
    "at least": operator.ge,
    "at most": operator.le,
    "above": operator.gt,
    "under": operator.lt,
}


@dataclass(frozen=True)
class Target:
    """A figure, and the bound that it should meet. None means that it could not be measured."""

    figure: str
    value: float | None
    relation: Relation
    bound: float

    @property
    def verdict(self) -> str:
        if self.value is None:
            return "not measured"
        return "met" if _HOLDS[self.relation](self.value, self.bound) else "MISSED"


@dataclass
class Part:
    """The results of one section on one corpus."""

    section: str
    corpus: str
    strings: int
    tables: dict[str, list[Row]] = field(default_factory=dict)
    targets: list[Target] = field(default_factory=list)
    seconds: float = 0
    error: str | None = None

    def add_row(self, table: str, row: Row) -> None:
        self.tables.setdefault(table, []).append(row)

    def add_target(
        self, figure: str, value: float | None, relation: Relation, bound: float
    ) -> None:
        self.targets.append(Target(figure, value, relation, bound))


@dataclass
class Results:
    machine: dict[str, str]
    commands: list[str]
    parts: list[Part] = field(default_factory=list)

    def rows(self, table: str) -> list[Row]:
        """Return a table across all parts, with the corpus as its first column."""
        return [
            {"corpus": part.corpus, **row}
            for part in self.parts
            for row in part.tables.get(table, ())
        ]

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self), indent=1, ensure_ascii=False) + "\n", "utf-8")

    @classmethod
    def load(cls, paths: Iterable[Path]) -> Self:
        """Read runs in order. A section that was run again on a corpus replaces its older part."""
        machine, commands, parts = {}, [], {}
        for path in paths:
            run = json.loads(path.read_text("utf-8"))
            machine = run["machine"]
            commands += run["commands"]
            for part in run["parts"]:
                part["targets"] = [Target(**target) for target in part["targets"]]
                parts[part["section"], part["corpus"]] = Part(**part)
        return cls(machine, commands, list(parts.values()))
