"""Streams a file past the right side of a link, and writes the rows that match."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from itertools import chain, islice
from typing import NamedTuple

from edlsh_store import Index, Record
from edlsh_store.cli.flags.bundles import Keywords
from edlsh_store.cli.flags.matching import for_index, readings
from edlsh_store.cli.jobs.indexing import chunker, indexed, rules_for_files, stored_rows
from edlsh_store.cli.jobs.second_opinion import SecondOpinion
from edlsh_store.cli.jobs.tables import FileTable
from edlsh_store.cli.reading.model import Item
from edlsh_store.cli.reading.rows import Row
from edlsh_store.cli.wording import counted
from edlsh_store.cli.writing.output import Output
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.schema import Cells, Column, Highlight
from edlsh_store.cli.writing.terminal import note
from edlsh_store.linking.links import UNMATCHED, Links
from edlsh_store.linking.names import SCORES, linked_names
from edlsh_store.linking.pairing import Linker, Pairing
from edlsh_store.linking.rules import rules_from
from edlsh_store.linking.targets import AnyTarget, stored_target

# Rows that agree under --same share a search, and a search by words has a cost of its own to start,
# so it pays to take more of them at a time.
_BATCHES_GROUPED = 32
_RECORD_COLUMNS = (Column("id"), Column("text"), Column("payload", "payload", essential=False))


class Opened(NamedTuple):
    """What to search, and what turns an id into its row's cells or its text."""

    target: AnyTarget
    cells_of: Callable[[int], Cells]
    text_of: Callable[[int], str]


class Side(NamedTuple):
    """The right side of a link, before it is opened."""

    columns: Sequence[Column]
    compared: Sequence[int]
    opening: AbstractContextManager[Opened]
    is_index: bool = False


def file_side(table: FileTable, keywords: Keywords) -> Side:
    @contextmanager
    def opening() -> Iterator[Opened]:
        with indexed(table, rules_for_files(keywords, "link")) as (target, stored):
            yield Opened(target, lambda at: stored[at].cells, lambda at: stored[at].text)

    return Side(table.columns(), table.compared, opening())


def index_side(location: str, keywords: Keywords) -> Side:
    @contextmanager
    def opening() -> Iterator[Opened]:
        with Index.open(location, readonly=True) as index:
            rules = rules_from(index.settings, **for_index(keywords, index.settings))
            with stored_target(index, rules) as target:
                yield Opened(target, index.get, lambda id: index.get(id).text)

    return Side(_RECORD_COLUMNS, [Record._fields.index("text")], opening(), is_index=True)


def print_links(
    left: FileTable, right: Side, keywords: Keywords, pairing: Pairing, output: Output
) -> None:
    left_names, right_names = linked_names(left.names, [column.name for column in right.columns])
    renamed = zip((*left.columns(), *right.columns), (*left_names, *right_names), strict=True)
    columns = [*(column._replace(name=name) for column, name in renamed), *map(Column, SCORES)]
    # A wrong name should not cost the wait for the right side.
    output.positions(columns)
    chunker(left, keywords.get("same", ()))
    opinion, matched = SecondOpinion(keywords), 0

    def paired(links: Links, row_at: Callable[[int], Row]) -> Iterator[Cells]:
        nonlocal matched
        nothing = [None] * (len(right.columns) + len(SCORES))
        for at, id, *scores in zip(*(column.tolist() for column in links), strict=True):
            yield *row_at(at).cells, *(nothing if id == UNMATCHED else (*cells_of(id), *scores))
        matched += len(set(links.left[links.right != UNMATCHED].tolist()))

    def linked(batch: list[Row]) -> Iterator[Cells]:
        first, chunk = linker.rows_read, chunk_of(batch)
        if right.is_index:
            chunk = chunk._replace(fields=_as_stored(chunk.fields))
        with left.source.naming_lines(lambda at: batch[at - first].line):
            links = linker.links(chunk)
        opinion.see(chunk)
        return paired(links, lambda at: batch[at - first])

    def rows() -> Iterator[Cells]:
        with stored_rows() as waiting:
            grouped = _BATCHES_GROUPED if rules.same or by_words else 1
            for batch in _merged(left.rows.batches, grouped):
                yield from linked(batch)
                if pairing.one_to_one:
                    waiting.extend(batch)
            yield from paired(linker.rest(), waiting.__getitem__)

    with right.opening as (target, cells_of, text_of):
        rules, by_words = target.rules, target.rules.score == "words"
        chunk_of = chunker(left, rules.same)
        highlight = Highlight(
            [left_names[at] for at in left.compared],
            [right_names[at] for at in right.compared],
            rules.letters if by_words else rules.settings,
            words=by_words,
        )
        with ProgressBar("Linking") as progress:
            linker = Linker(target, pairing, lambda done: progress(done, None))
            output.write(columns, rows(), highlight=highlight, progress=progress)
        left.remark(linker.rows_read)
        if sys.stderr.isatty():
            note(f"linked {matched:,} of {counted(linker.rows_read, 'row')}")
        opinion.remark(target, text_of, matched / max(linker.rows_read, 1))


def _merged(batches: Iterator[list[Item]], count: int) -> Iterator[list[Item]]:
    return iter(lambda: list(chain.from_iterable(islice(batches, count))), [])


def _as_stored(fields: Mapping[str, list[str | None]]) -> dict[str, list[object]]:
    """Let a cell agree with an index's values of any type, as a typed --where does."""
    return {
        name: [None if cell is None else tuple(readings(cell)) for cell in cells]
        for name, cells in fields.items()
    }
