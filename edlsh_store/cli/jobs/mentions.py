"""Writes each mention in some files, with its place and its context."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter

from edlsh_store import Index
from edlsh_store.cli.flags.bundles import Keywords
from edlsh_store.cli.flags.matching import compared_by
from edlsh_store.cli.jobs.queries import Queries, Query
from edlsh_store.cli.jobs.records import RecordCache
from edlsh_store.cli.reading.model import BATCH_CHARACTERS, BATCH_SIZE
from edlsh_store.cli.reading.source import Source
from edlsh_store.cli.writing.output import Output
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.schema import Cells, Column, Highlight
from edlsh_store.cli.writing.terminal import note

_MENTION = (
    *(Column(name, essential=False) for name in ("id", "start", "end")),
    Column("distance"),
    Column("before", "context"),
    Column("match"),
    Column("after", "context"),
    Column("text"),
    Column("payload", "payload", essential=False),
)


def print_mentions(
    index: Index, files: Sequence[Queries], keywords: Keywords, context: int, output: Output
) -> None:
    first = files[0].open(output, documents=True)
    # The first of the carried columns is the line, which every mention has anyway.
    carried, records = first[1][1:], RecordCache(index)

    def rows_of(source: Source, texts: list[Query], is_document: bool) -> Iterator[Cells]:
        with source.naming_lines(lambda at: texts[at][1] or 1):
            found = index.extract_many([text for text, _, _ in texts], **keywords)
        mentions = zip(*(column.tolist() for column in found), strict=True)
        for at, group in groupby(mentions, itemgetter(0)):
            (text, line, cells), counted_to = texts[at], 0
            for _, id, start, end, distance in group:
                if is_document:
                    line, counted_to = (line or 1) + text.count("\n", counted_to, start), start
                backwards = text[max(start - context - 1, 0) : start][::-1]
                before = _whole_words(backwards, context)[::-1]
                after = _whole_words(text[end : end + context + 1], context)
                place = source.name, line, *cells[1:], id, start, end, distance
                yield *place, before, text[start:end], after, *records.get(id)[1:]

    def rows() -> Iterator[Cells]:
        read = 0
        for file in files:
            source, columns, texts = (
                first if file is files[0] else file.open(output, documents=True)
            )
            assert source is not None
            if [column.name for column in columns[1:]] != [column.name for column in carried]:
                raise source.error(f"--carry needs the same columns as in {files[0].path}")
            for batch in _batches(texts):
                yield from rows_of(source, batch, file.read_options.input_format == "document")
                progress(read := read + len(batch), None)
            note(*source.notes())

    columns = [Column("file", essential=len(files) > 1), Column("line"), *carried, *_MENTION]
    highlight = Highlight(["match"], ["text"], compared_by(keywords, index.settings))
    with ProgressBar("Reading", at_once=False) as progress:
        written = output.write(columns, rows(), highlight=highlight, progress=progress)
    if not written and sys.stdout.isatty():
        note("no mentions")


def _whole_words(text: str, most: int) -> str:
    """Return the start of a text's first line, cut inside a word only if there is no other."""
    line = text.partition("\n")[0].removesuffix("\r")
    if len(line) <= most:
        return line
    words = line.rpartition(" ")[0]
    return words if words.strip() else line[:most]


def _batches(texts: Iterable[Query]) -> Iterator[list[Query]]:
    batch, size = [], 0
    for text in texts:
        batch.append(text)
        size += len(text[0])
        if len(batch) == BATCH_SIZE or size > BATCH_CHARACTERS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
