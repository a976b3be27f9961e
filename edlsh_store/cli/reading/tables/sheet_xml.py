"""What calamine does not tell about a sheet, and the XML of an .xlsx or .ods file does."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO
from xml.etree.ElementTree import Element, ParseError, iterparse

from edlsh_store.cli.reading.unpacking import BLOCK_BYTES, part_names, workbook_part

_OVERLAP = 100


@dataclass
class Findings:
    uncalculated: int = 0
    """The number of formulas that have no saved result."""
    placeholders: int = 0
    """The number of formulas whose result is the 0 that a program wrote in place of one."""
    durations: set[str] = field(default_factory=set)
    """The values of an ODS sheet's time cells. From a day on, calamine gives them as text."""


def examine(file: IO[bytes], sheet: str) -> Findings:
    """Look through a sheet. Other kinds of workbook, and XML that Python refuses, show nothing."""
    findings = Findings()
    with suppress(zipfile.BadZipFile, KeyError, ParseError), zipfile.ZipFile(file) as archive:
        parts = part_names(archive)
        main = workbook_part(parts) or ""
        if main == "content.xml":
            _examine_ods(archive, parts[main], sheet, findings)
        elif main.endswith(".xml"):
            _examine_xlsx(archive, main, sheet, findings)
    return findings


def _examine_xlsx(archive: zipfile.ZipFile, main: str, sheet: str, findings: Findings) -> None:
    parts = part_names(archive)
    folder, name = posixpath.split(main)

    def listed(part: str, tag: str, key: str) -> dict[str, dict[str, str]]:
        found = map(_attributes, _elements(archive, parts[part], tag))
        return {each.get(key, ""): each for each in found}

    relations = listed(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship", "Id")
    target = relations[listed(main, "sheet", "name")[sheet]["id"]]["Target"].replace("\\", "/")
    part = parts[posixpath.normpath(posixpath.join(folder, target)).lstrip("/").lower()]
    if not _holds(archive, part, rb"[<:]f[ >/]"):
        return
    awaits_calculation = _holds(archive, parts[main], rb'fullCalcOnLoad="(1|true)"')
    for row in _elements(archive, part, "row"):
        for cell in row:
            content = {_local(child.tag): child.text for child in cell}
            if "f" not in content or "is" in content:
                continue
            # A formula may well have given an empty text.
            is_text = cell.get("t") == "str" and "v" in content
            findings.uncalculated += not (content.get("v") or is_text)
            findings.placeholders += awaits_calculation and content.get("v") == "0"


def _examine_ods(archive: zipfile.ZipFile, part: str, sheet: str, findings: Findings) -> None:
    if not _holds(archive, part, rb":(formula|time-value)="):
        return
    uncalculated = 0
    for element in _elements(archive, part, "table-row", "table"):
        if _local(element.tag) == "table":
            if _attributes(element).get("name") == sheet:
                findings.uncalculated = uncalculated
                return
            uncalculated = 0
            continue
        for cell in element:
            attributes = _attributes(cell)
            has_result = "value-type" in attributes or len(cell)
            uncalculated += "formula" in attributes and not has_result
            if "time-value" in attributes:
                findings.durations.add(attributes["time-value"])


def _holds(archive: zipfile.ZipFile, part: str, pattern: bytes) -> bool:
    """Search a part's bytes, which spares most sheets a second parsing."""
    with archive.open(part) as stream:
        tail = b""
        while block := stream.read(BLOCK_BYTES):
            if re.search(pattern, tail + block):
                return True
            tail = block[-_OVERLAP:]
    return False


def _elements(archive: zipfile.ZipFile, part: str, *tags: str) -> Iterator[Element]:
    """Yield the elements with these tags as they end, and then let go of their content."""
    with archive.open(part) as stream:
        for _, element in iterparse(stream):
            if _local(element.tag) in tags:
                yield element
                element.clear()


def _attributes(element: Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _local(name: str) -> str:
    return name.rpartition("}")[2]
