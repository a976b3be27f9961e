"""Puts an index's weight, filter and unique fields into the payloads of a file's records."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

from edlsh_store.cli.flags.bundles import Keywords
from edlsh_store.cli.jobs.tables import unambiguous_names
from edlsh_store.cli.reading.fields import DEFAULT_COLUMN, parse_id, positions_of
from edlsh_store.cli.reading.model import Batch, InputError, ReadOptions
from edlsh_store.cli.reading.records.paths import paths_to, value_at
from edlsh_store.cli.reading.rows import Row, whole_rows
from edlsh_store.cli.reading.sequences import SEQUENCE_COLUMN
from edlsh_store.cli.reading.source import Source
from edlsh_store.cli.wording import listed, quoted

_SETTINGS = ("weight_field", "filter_fields", "unique_field")


def fields_in(settings: Keywords) -> list[str]:
    """List the fields that settings name."""
    named = (settings.get(setting) or () for setting in _SETTINGS)
    lists = ([each] if isinstance(each, str) else each for each in named)
    return list(dict.fromkeys(chain.from_iterable(lists)))


def respelt(settings: Keywords, names: Sequence[str]) -> Keywords:
    """Spell the settings' fields as `names` do, where they differ only in case and spacing."""

    def spelling(field: str) -> str:
        found = positions_of(field, names)
        return names[found[0]] if len(found) == 1 else field

    return settings | {
        setting: spelling(given) if isinstance(given, str) else tuple(map(spelling, given))
        for setting in _SETTINGS
        if (given := settings.get(setting))
    }


class FieldSource(Source):
    """A file whose payloads have the fields of an index, however the file spells their names.

    A field may also be the string's own column or the id's, which a payload would otherwise lack.
    """

    def __init__(self, path: str, options: ReadOptions, settings: Keywords, founds: bool) -> None:
        """Read the first batch. A file that `founds` an index lends it the spelling of its fields.

        Since settings never change, such a file must have each field. Any other gets a remark.
        """
        super().__init__(path, options)
        self._options, self._founds = options, founds
        fields = fields_in(settings)
        in_parts = any(positions_of(field, options.columns) for field in fields)
        unaligned = self._batches_with_parts(fields) if in_parts else super().batches()
        first = list(islice(unaligned, 1))
        self._unaligned = chain(first, unaligned)
        payloads = chain.from_iterable(batch.payloads or () for batch in first if fields)
        keys = chain.from_iterable(each for each in payloads if isinstance(each, dict))
        names = dict.fromkeys(chain(self._reading.names or (), keys))
        self._names = [name for name in names if name and isinstance(name, str)]
        self.settings = respelt(settings, self._names) if founds else settings

    def batches(self) -> Iterator[Batch]:
        fields = fields_in(self.settings)
        unseen, count = fields, 0
        for batch in self._unaligned:
            if fields:
                payloads = list(batch.payloads or [None] * len(batch.texts))
                found = [field for field in fields if self._align(field, batch, payloads)]
                unseen = [field for field in unseen if field not in found]
                batch = batch._replace(payloads=payloads)
            # A header names every field, and every record needs the unique one.
            for field in unseen:
                is_unique = field == self.settings.get("unique_field")
                if is_unique or (self._founds and self._reading.has_header and not batch.ids):
                    raise self._lacks(field)
            count += 1
            yield batch
        for field in unseen if count else ():
            if self._founds:
                raise self._lacks(field)
            self._reading.report.remark(f"no record has the index's field {quoted(field)}")

    def _lacks(self, field: str) -> InputError:
        others = f"; there are {listed(self._names)}" if self._names else ""
        return self.error(f"no column or field is called {quoted(field)}{others}")

    def _align(self, field: str, batch: Batch, payloads: list[Any]) -> bool:
        """Give the field to each payload that has it by another name. Tell whether any has it."""
        own, found = self._own_column(field, batch), False
        for at, payload in enumerate(payloads):
            if payload is None and own is not None:
                payload = payloads[at] = {}
            if not isinstance(payload, dict):
                continue
            if field not in payload and not self._move(field, payload, batch.lines[at]):
                if own is None:
                    continue
                payload[field] = own[at]
            found = True
        return found

    def _move(self, field: str, payload: dict[Any, Any], line: int) -> bool:
        """Rename the key that the field matches, or copy a nested field to the top."""
        try:
            found = paths_to(
                {key: payload[key] for key in payload if type(key) is str}, field, line
            )
        except InputError as error:
            raise self.error(error.cause, line) from None
        for path in found[:1]:
            payload[field] = value_at(payload, path) if path[1:] else payload.pop(path[0])
        return bool(found)

    def _own_column(self, field: str, batch: Batch) -> Sequence[Any] | None:
        """Return the strings or the ids, if the field names their column."""
        options, names = self._options, self._reading.names or []
        if batch.ids is not None and positions_of(field, [options.id_column or "id"]):
            return batch.ids
        only = names if len(names) == 1 + (batch.ids is not None) else []
        default = SEQUENCE_COLUMN if self._reading.format in ("fasta", "fastq") else DEFAULT_COLUMN
        named = options.wanted or (default, *only)
        return batch.texts if len(options.wanted) < 2 and positions_of(field, named) else None

    def _batches_with_parts(self, fields: Sequence[str]) -> Iterator[Batch]:
        """Read whole rows, for a field that is one of the several columns that make the string."""
        options, self._reading.whole_rows = self._options, True
        rows = whole_rows(super().batches(), self._reading)
        names = unambiguous_names(rows.names)
        spent = [part for part in options.columns if not positions_of(part, fields)]
        dropped = {names[at] for part in spent for at in positions_of(part, names)}
        id_at = positions_of(options.id_column, names)[:1] if options.id_column else []
        dropped.update(names[at] for at in id_at)

        def payload(row: Row) -> dict[str, Any]:
            cells = row.cells if options.keep_spaces or row.record else map(str.strip, row.cells)
            record = row.record or dict(zip(names, cells, strict=True))
            return {name: cell for name, cell in record.items() if name not in dropped}

        for batch in rows.batches:
            for row in batch:
                if not row.text:
                    self._reading.report.tally("skipped {} with no string", "row", row.line)
            if kept := [row for row in batch if row.text]:
                texts, lines = [row.text for row in kept], [row.line for row in kept]
                ids = [parse_id(row.cells[at], row.line) for at in id_at for row in kept]
                yield Batch(texts, lines, list(map(payload, kept)), ids or None)
