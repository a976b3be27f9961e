"""The file of `--costs`: a `Costs` as JSON, or a table of typed and meant words."""

import os
import re
from typing import Any

from edlsh_store import Costs, EdlshError
from edlsh_store.cli.reading.fields import positions_of
from edlsh_store.cli.reading.model import InputError, ReadOptions
from edlsh_store.cli.reading.rows import Rows
from edlsh_store.cli.reading.source import Source
from edlsh_store.cli.wording import counted
from edlsh_store.cli.writing.terminal import note

_COLUMNS = ("typed", "meant")
_JSON_START = re.compile(rb'\W*"(edits|scale)"\s*:')


def read_costs(path: str) -> Costs:
    try:
        if _is_json(path):
            document = _source(path, input_format="document").batches()
            return Costs.from_json("".join(batch.texts[0] for batch in document))
        return _learnt(path)
    except EdlshError as error:
        raise InputError(str(error), source=path) from None


def _source(path: str, **options: Any) -> Source:
    return Source(path, ReadOptions(**options).for_index(casefold=True, substrings=True))


def _is_json(path: str) -> bool:
    """A pipe can be read only once, so without the name of a JSON file it is taken for a table."""
    if path.lower().endswith(".json"):
        return True
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return bool(_JSON_START.match(file.read(200).replace(b"\0", b"")))


def _table(path: str) -> tuple[Source, Rows, list[int]]:
    """Open a table by the names of its columns, or else as two columns without a header."""
    try:
        rows = (source := _source(path, columns=_COLUMNS)).rows()
        columns = [at for name in _COLUMNS for at in positions_of(name, rows.names)]
    except InputError:
        if not os.path.isfile(path):
            raise
        rows = (source := _source(path, column="1", header=0)).rows()
        columns = list(range(len(rows.names)))
    if len(columns) != 2 or positions_of("cost", rows.names):
        raise source.error(
            "to learn costs, a table needs the columns typed and meant, or else just two and no "
            'cost; costs of your own are JSON, as in {"edits": [["rn", "m", 3]]}'
        )
    return source, rows, columns


def _learnt(path: str) -> Costs:
    source, rows, columns = _table(path)
    cells = ([str(row.cells[at] or "").strip() for at in columns] for row in rows)
    pairs = [(typed, meant) for typed, meant in cells if typed and meant]
    note(*source.notes())
    costs = Costs.learn(pairs)
    slips, examples = counted(len(costs.edits), "slip"), counted(len(pairs), "pair")
    note(f"{source.name}: learnt {slips} from {examples}")
    return costs
