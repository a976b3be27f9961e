"""Rules for names and values that tables and JSON share."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import compress
from operator import ne
from typing import Any

from edlsh_store.cli.reading.model import InputError, Reading, ReadOptions, Report
from edlsh_store.cli.wording import listed, quoted
from edlsh_store.cli.writing.escapes import EXPORT_FIELDS, untag_payload

DEFAULT_COLUMN = "text"
TRIMMED = "trimmed spaces around {}, which --keep-spaces keeps"
FLAGS_FOR_PAIRS = "--header 0 --column 1 --weight-field 2"

is_number = re.compile(r"[-+]?[0-9]{1,40}(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?").fullmatch

LARGEST_EXACT_FLOAT = 2**53
LARGEST_ID = 2**63 - 1
_WHOLE_NUMBER = re.compile(r"(\d{1,19})|(\d{1,15})[.,]0+")


def positions_of(wanted: str, names: Iterable[str]) -> list[int]:
    """Return the positions of a name: exact if there are any, else up to case and spacing."""
    stripped = [name.strip() for name in names]
    exact = [position for position, name in enumerate(stripped) if name == wanted]
    loose = _loosely(wanted)
    return exact or [
        position for position, name in enumerate(stripped) if loose and _loosely(name) == loose
    ]


@lru_cache(256)
def _loosely(name: str) -> str:
    # A header may start with the mark of a comment, or with the apostrophe that guards a formula.
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold()).lstrip("#'")


def default_column(names: Sequence[str], reading: Reading, line: int) -> str:
    """Name the column of strings when the user did not: "text", or the only candidate."""
    if positions_of(DEFAULT_COLUMN, names):
        return DEFAULT_COLUMN
    id_column = reading.options.id_column
    id_positions = positions_of(id_column, names) if id_column is not None else []
    others = [name for position, name in enumerate(names) if position not in id_positions]
    if len(others) != 1:
        raise InputError(
            f"pass --column to say which of {listed(names)} holds the strings"
            + ", or --input-format text to take whole lines" * reading.is_text,
            line,
        )
    return others[0]


def is_export(names: Iterable[str], options: ReadOptions) -> bool:
    """Say whether these are the fields of `edlsh export`, with no flag that asks for others."""
    return (
        sorted(names) == sorted(EXPORT_FIELDS)
        and options.wanted in ((), ("text",))
        and options.id_column in (None, "id")
    )


def exported_payload(value: Any, line: int) -> Any:
    """Restore the payload of an exported record."""
    try:
        return untag_payload(value)
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"the payload is not as `edlsh export` writes it: {error}", line) from None


def parse_id(value: object, line: int | None) -> int:
    """Read an id. "12.0", as data frames write it, counts while a float holds it exactly."""
    found = _WHOLE_NUMBER.fullmatch(str(value).strip())
    if found is None or (number := int(found[1] or found[2])) > LARGEST_ID:
        raise InputError(f"the id {quoted(value)} is not a whole number from 0 to 2^63 - 1", line)
    return number


def as_integer(number: float) -> int | None:
    """Return the integer that a float holds exactly, if it does."""
    return int(number) if number.is_integer() and abs(number) < LARGEST_EXACT_FLOAT else None


def joined(parts: Iterable[str]) -> str:
    """Make one string of several cells."""
    return " ".join(filter(None, parts))


def trimmed(values: list[str], lines: Sequence[int], report: Report) -> list[str]:
    """Strip white space around the strings, and report those that keep some text."""
    stripped = list(map(str.strip, values))
    if stripped != values:
        changed = list(compress(compress(lines, stripped), _differences(values, stripped)))
        if changed:
            report.tally(TRIMMED, "string", changed[0], len(changed))
    return stripped


def _differences(values: list[str], stripped: list[str]) -> Iterable[bool]:
    return compress(map(ne, values, stripped), stripped)
