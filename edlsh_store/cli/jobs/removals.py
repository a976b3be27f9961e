"""Says what `dedupe --keep-one` removed, and shows the rows that may have been no duplicates."""

import re
import unicodedata
from collections.abc import Iterable

from edlsh_store.cli.wording import counted, quoted
from edlsh_store.cli.writing.terminal import note

_MOST_EXAMPLES = 3
# A hyphen between two words or numbers is no minus sign.
_NUMBER_OR_MARK = re.compile(r"\d+(?:[.,]\d+)*|(?<!\w)-(?=[^\w\s]?\d)|(?<=\w)-(?!\S)|[^\w\s-]")


def remark_on_removals(pairs: Iterable[tuple[str, str]], rows: int) -> None:
    """Take the text of each removed row, beside that of the row that was kept for it."""
    removed = doubtful = 0
    examples: dict[str, None] = {}
    for gone, kept in pairs:
        removed += 1
        if gone != kept and _digits_and_signs(gone) != _digits_and_signs(kept):
            doubtful += 1
            if len(examples) < _MOST_EXAMPLES:
                examples[f"{quoted(gone)} for {quoted(kept)}"] = None
    note(f"removed {removed:,} of {counted(rows, 'row')}")
    if doubtful:
        note(
            f"{counted(doubtful, 'removed row')} had other digits or signs than the row kept: "
            f"took {', '.join(examples)}; to keep such rows apart, pass -r 0 --fold accents"
        )


def _digits_and_signs(text: str) -> str:
    found = _NUMBER_OR_MARK.findall(unicodedata.normalize("NFKC", text).replace("−", "-"))
    return "".join(
        part for part in found if part[0] in "-#%" or unicodedata.category(part[0])[0] in "NS"
    )
