"""Keeps a spreadsheet from running the cells of a user's file as formulas."""

import re

from edlsh_store.cli.wording import counted, quoted
from edlsh_store.cli.writing.escapes import FORMULA_START, guard_formula
from edlsh_store.cli.writing.terminal import note

_FORMULA = re.compile(FORMULA_START)
_CURRENCY = "$¢£¥\u20a0-\u20c0＄￠￡￥￦"
# None of these can name a cell, call a function or start a program.
_HARMLESS = re.compile(
    rf"""[ \xa0]*+ (?:
        # A number or an amount, as in -1,200.00, -$5, -5%, -1e-9 and -40 °C.
        [-+－＋] [ \xa0{_CURRENCY}]*+ [.,]? \d [\d.,'’ \xa0\u202f]*+ (?:[eE][-+]?\d+)?
            (?: [%％‰{_CURRENCY}] | °?[^\W\d_]{{0,3}} )
        # A telephone number, perhaps with an extension.
        | [+＋] (?: [-./() \xa0]*+ \d ){{7,20}} (?: [ ]? (?:x|ext\.?) [ ]? \d+ )?
        # A negative duration.
        | -\d+:\d\d:\d\d
        # A dash that stands for no value, or a strand.
        | -+ | \++
    ) [ \xa0]*""",
    re.VERBOSE,
)


class Guard:
    """Puts an apostrophe before what could run, and remembers it for a remark.

    A cell that has its apostrophe cannot run, so it gains no second one when written again.
    """

    def __init__(self) -> None:
        self._count = 0
        self._example = ""

    def __call__(self, text: str, kind: str) -> str:
        if kind != "cell":
            return guard_formula(text)
        if not could_run(text):
            return text
        self._count += 1
        self._example = self._example or text
        return f"'{text}"

    def remark(self) -> None:
        if self._count:
            note(
                f"put an apostrophe before {counted(self._count, 'cell')} that a spreadsheet could "
                f"run as a formula, such as {quoted(self._example)}; --keep-formulas leaves them "
                "as they are, and an .xlsx file needs none"
            )


def could_run(text: str) -> bool:
    return _FORMULA.match(text) is not None and not _HARMLESS.fullmatch(text)


def without_guard(text: str) -> str:
    """Return a cell as it was before a `Guard` met it."""
    return text[1:] if text.startswith("'") and could_run(text[1:]) else text
