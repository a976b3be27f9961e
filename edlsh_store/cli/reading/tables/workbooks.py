"""Excel and OpenDocument workbooks, through calamine. A row's number stands for the line."""

import datetime
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

from edlsh_store.cli.reading import fields
from edlsh_store.cli.reading.extras import library
from edlsh_store.cli.reading.model import Batch, InputError, Reading, Typed
from edlsh_store.cli.reading.tables.body import Body
from edlsh_store.cli.reading.tables.layout import SAMPLE_ROWS, SampledRow, sheet_layout
from edlsh_store.cli.reading.tables.sheet_xml import Findings, examine
from edlsh_store.cli.wording import counted, listed, quoted

_ISO_DURATION = re.compile(
    r"(-?)P(?:(\d{1,8})D)?T?(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,12}(?:\.\d+)?)S)?"
)

_Spelling = Callable[[Any], str]


def read_workbook(file: IO[bytes], reading: Reading) -> Iterator[Batch]:
    """Read one sheet. The library holds all of its cells in memory, and cannot stream them."""
    calamine = library("python_calamine", "python-calamine", "a workbook")
    with _naming_damage(calamine):
        workbook = _opened(file, calamine)
        sheet = _chosen_sheet(workbook, calamine, reading)
    chosen = None if sheet is None else sheet.name
    reading.sheets = sorted(workbook.sheet_names, key=lambda name: name != chosen)
    if sheet is None:
        return
    findings = examine(file, sheet.name)
    _remark_on_formulas(findings, reading)
    spell = partial(_cell, findings.durations, reading.options.keeps_types)
    if not (top := _top(sheet, reading.options.header or 0, spell)):
        return
    body = Body(sheet_layout(top, reading.options, reading.report), reading)
    yield from body.batches(_rows_below(body.lines_above, sheet, spell, reading))


def _opened(file: IO[bytes], calamine: Any) -> Any:
    try:
        return calamine.CalamineWorkbook.from_filelike(file)
    except calamine.CalamineError:
        # The library gives the cause only where a file's name has told it the format.
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "workbook")
            with path.open("wb") as copy:
                file.seek(0)
                shutil.copyfileobj(file, copy)
            for suffix in (".xls", ".xlsx", ".ods"):
                path = path.rename(path.with_suffix(suffix))
                try:
                    calamine.CalamineWorkbook.from_path(path).close()
                except (calamine.CalamineError, OSError) as error:
                    if isinstance(error, calamine.PasswordError) or _is_too_wide(error):
                        raise
        raise


def _is_too_wide(error: BaseException) -> bool:
    """The library has no class for its limit on a sheet's rectangle, 100 million cells."""
    return "cell limit exceeded" in str(error).lower()


def _remark_on_formulas(findings: Findings, reading: Reading) -> None:
    for count, result in ((findings.uncalculated, "empty"), (findings.placeholders, "0")):
        if count:
            reading.report.remark(
                f"read {counted(count, 'formula')} with no saved result as {result}; "
                "open the workbook in a spreadsheet, recalculate and save it"
            )


@contextmanager
def _naming_damage(calamine: Any) -> Iterator[None]:
    try:
        yield
    except calamine.PasswordError:
        raise InputError("the workbook has a password; save it without one") from None
    except BaseException as error:
        # A panic in the library's Rust code is no Exception, and its class cannot be imported.
        panic = type(error).__name__ == "PanicException"
        if _is_too_wide(error):
            raise InputError(
                "a sheet spans more cells than can be held in memory, perhaps because of a stray "
                "cell far from its table; delete that (Ctrl+End finds it), or save the sheet as CSV"
            ) from None
        if panic or isinstance(error, calamine.CalamineError | OSError):
            raise InputError(f"this is no workbook that can be read: {error}") from None
        raise


def _chosen_sheet(workbook: Any, calamine: Any, reading: Reading) -> Any:
    """Return the sheet asked for, or the only one that can be meant; None if all are empty."""
    options = reading.options
    if options.sheet is not None:
        return workbook.get_sheet_by_name(_sheet_name(options.sheet, workbook.sheet_names))
    filled, fitting, sheet = [], [], None
    for each in workbook.sheets_metadata:
        is_shown = each.visible == calamine.SheetVisibleEnum.Visible
        if not is_shown or each.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        candidate = workbook.get_sheet_by_name(each.name)
        if top := _top(candidate, 0, _shown):
            filled.append(each.name)
            if fits := _has_columns(top, options.wanted or (fields.DEFAULT_COLUMN,)):
                fitting.append(each.name)
            if fits or sheet is None:
                sheet = candidate
    if len(filled) > 1:
        if len(fitting) != 1:
            names = fitting or filled
            sheets = counted(len(names), "sheet")
            raise InputError(f"{sheets} could be meant; pass --sheet with one of {listed(names)}")
        reading.report.remark(
            f"read the sheet {quoted(fitting[0])}, the only one of {listed(filled)} with the "
            "column; --sheet chooses another"
        )
    return sheet


def _sheet_name(wanted: str, names: list[str]) -> str:
    found = fields.positions_of(wanted, names)
    if len(found) == 1:
        return names[found[0]]
    if wanted in names:
        return wanted
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    cause = f"no sheet is called {quoted(wanted)}; pass --sheet with one of {listed(names)}"
    raise InputError(cause)


def _has_columns(top: list[SampledRow], wanted: tuple[str, ...]) -> bool:
    return any(all(fields.positions_of(name, row.cells) for name in wanted) for row in top)


def _top(sheet: Any, first_line: int, spell: _Spelling) -> list[SampledRow]:
    rows = (
        SampledRow(line, line, [cell.strip() for cell in cells])
        for line, cells in _rows(sheet, spell)
    )
    return list(
        islice((row for row in rows if row.line >= first_line and any(row.cells)), SAMPLE_ROWS)
    )


def _rows(sheet: Any, spell: _Spelling) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows that are not empty, with the sheet's own numbers for rows and columns."""
    if sheet.start is None:
        return
    for line, values in enumerate(sheet.iter_rows(), 1):
        # One stray cell at the bottom of a sheet brings a million empty rows.
        if values.count("") == len(values):
            continue
        # The library starts at the first column in use.
        margin = [""] * (sheet.end[1] + 1 - len(values))
        yield line, margin + list(map(spell, values))


def _rows_below(
    last: int, sheet: Any, spell: _Spelling, reading: Reading
) -> Iterator[tuple[int, list[str]]]:
    for line, cells in _rows(sheet, spell):
        if line <= last:
            continue
        if line > last + 1:
            reading.report.tally("skipped {}", "empty row", last + 1, line - last - 1)
        reading.size += len(cells) + sum(map(len, cells))
        yield line, cells
        last = line


def _cell(durations: set[str], keeps_types: bool, value: Any) -> str:
    if type(value) is str:
        if value not in durations or not (found := _ISO_DURATION.fullmatch(value)):
            return value
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
        length = datetime.timedelta(days, seconds, minutes=minutes, hours=hours)
        value = -length if found[1] else length
    return Typed.of(_shown(value), value) if keeps_types else _shown(value)


def _shown(value: object) -> str:
    """Spell a value as a spreadsheet does without a number format, and dates as in ISO 8601."""
    match value:
        case bool():
            return str(value).upper()
        case float():
            whole = fields.as_integer(value)
            # Spreadsheets show 15 digits, which hides the error in a sum such as 0.1 + 0.2.
            return f"{value:.15g}" if whole is None else str(whole)
        case datetime.timedelta():
            minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
            return f"{'-' * (value.days < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        case _:
            return str(value)
