"""What a run records, and its JSON form."""

import json
import operator
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from tools.corpora import replacing

Row = dict[str, Any]
"""One line of a table, keyed by column heading."""

NOT_INSTALLED = "not installed"
"""How the reason begins, in the table "left out", for a peer that could not be imported."""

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


class Quality(NamedTuple):
    """How good a job's answers are. Higher is better."""

    measure: str
    ours: float
    theirs: float


@dataclass
class Part:
    """The results of one section on one corpus."""

    section: str
    corpus: str
    strings: int | None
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

    def add_job(
        self, job: str, seconds: Mapping[str, float], quality: Quality | None = None
    ) -> None:
        """Record a job beside its fastest peer, if any ran. Our own seconds are under "auto"."""
        peers = {name: time for name, time in seconds.items() if name != "auto"}
        if peers:
            peer = min(peers, key=peers.__getitem__)
            row = {"job": job, "ours": seconds["auto"], "peer": peer, "theirs": peers[peer]}
            self.add_row("jobs", {**row, "quality": quality and list(quality)})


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
        # A figure may be one of NumPy's numbers, which JSON does not know.
        text = json.dumps(asdict(self), indent=1, ensure_ascii=False, default=lambda n: n.item())
        with replacing(path) as partial:
            partial.write_text(text + "\n", "utf-8")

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
