"""Streams a file past the right side of a link, and writes the rows that match."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from itertools import chain, islice
from typing import NamedTuple

from edlsh_store import Index, Record
from edlsh_store.cli.flags.bundles import Keywords
from edlsh_store.cli.flags.matching import for_index, readings
from edlsh_store.cli.jobs.indexing import chunker, indexed, naming_lines, rules_for_files
from edlsh_store.cli.jobs.tables import FileTable
from edlsh_store.cli.reading.model import Item
from edlsh_store.cli.wording import counted
from edlsh_store.cli.writing.output import Output
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.schema import Cells, Column, Highlight
from edlsh_store.cli.writing.terminal import note
from edlsh_store.linking.names import SCORES, linked_names
from edlsh_store.linking.pairing import UNMATCHED, Pairing
from edlsh_store.linking.rules import rules_from
from edlsh_store.linking.targets import Target, stored_target

# Rows that agree under --same share a search, so it pays to take more of them at a time.
_BATCHES_GROUPED = 32
_RECORD_COLUMNS = (Column("id"), Column("text"), Column("payload", "payload", essential=False))


class Side(NamedTuple):
    """The right side of a link, before it is opened."""

    columns: Sequence[Column]
    compared: Sequence[int]
    opening: AbstractContextManager[tuple[Target, Callable[[int], Cells]]]
    """Gives what to search, and what turns an id into cells."""


def file_side(table: FileTable, keywords: Keywords) -> Side:
    @contextmanager
    def opening() -> Iterator[tuple[Target, Callable[[int], Cells]]]:
        with indexed(table, rules_for_files(keywords)) as (target, stored):
            yield target, lambda position: stored[position].cells

    return Side(table.columns(), table.compared, opening())


def index_side(location: str, keywords: Keywords) -> Side:
    @contextmanager
    def opening() -> Iterator[tuple[Target, Callable[[int], Cells]]]:
        with Index.open(location, readonly=True) as index:
            rules = rules_from(index.settings, **for_index(keywords, index.settings))
            with stored_target(index, rules) as target:
                yield target, index.get

    return Side(_RECORD_COLUMNS, [Record._fields.index("text")], opening())


def print_links(
    left: FileTable, right: Side, keywords: Keywords, pairing: Pairing, output: Output
) -> None:
    left_names, right_names = linked_names(left.names, [column.name for column in right.columns])
    renamed = zip((*left.columns(), *right.columns), (*left_names, *right_names), strict=True)
    columns = [*(column._replace(name=name) for column, name in renamed), *map(Column, SCORES)]
    # A wrong name should not cost the wait for the right side.
    output.positions(columns)
    chunker(left, keywords.get("same", ()))
    read = matched = 0

    def rows() -> Iterator[Cells]:
        nonlocal read, matched
        nothing = [None] * (len(right.columns) + len(SCORES))
        chunk_of = chunker(left, target.rules.same)
        for batch in _merged(left.rows.batches, _BATCHES_GROUPED if target.rules.same else 1):
            chunk = chunk_of(batch)
            if target.key_lengths is None:
                chunk = chunk._replace(fields=_as_stored(chunk.fields))
            with naming_lines(left.source, [row.line for row in batch].__getitem__):
                links = pairing.links(target, chunk, 0)
            for at, id, *scores in zip(*(column.tolist() for column in links), strict=True):
                yield *batch[at].cells, *(nothing if id == UNMATCHED else (*cells_of(id), *scores))
            read += len(batch)
            matched += len(set(links.left[links.right != UNMATCHED].tolist()))
            progress(read, None)

    with right.opening as (target, cells_of), ProgressBar("Linking") as progress:
        highlight = Highlight(
            [left_names[at] for at in left.compared],
            [right_names[at] for at in right.compared],
            target.rules.settings,
        )
        output.write(columns, rows(), highlight=highlight, progress=progress)
    left.remark(read)
    if sys.stderr.isatty():
        note(f"linked {matched:,} of {counted(read, 'row')}")


def _merged(batches: Iterator[list[Item]], count: int) -> Iterator[list[Item]]:
    return iter(lambda: list(chain.from_iterable(islice(batches, count))), [])


def _as_stored(fields: Mapping[str, list[str | None]]) -> dict[str, list[object]]:
    """Let a cell agree with an index's values of any type, as a typed --where does."""
    return {
        name: [None if cell is None else tuple(readings(cell)) for cell in cells]
        for name, cells in fields.items()
    }
