"""R's write.table starts each row with the row's name, and gives that column no heading."""

from collections.abc import Sequence

from edlsh_store.cli.reading.model import ReadOptions
from edlsh_store.cli.reading.tables.headings import names_a_numbering


def has_row_names(
    rows: Sequence[list[str]],
    written: Sequence[str],
    delimiter: str,
    is_header: bool,
    options: ReadOptions,
) -> bool | None:
    """Judge a header and the rows below it, as cells and as written. None means in doubt.

    `is_header` says that the first row has the wanted column, so that it cannot be a title. Rows
    are also a cell too long if they end with a delimiter, or if each has one in an unquoted cell.
    """
    header, *body = rows
    if options.row_names is False or not body:
        return False
    longer = [len(row) == len(header) + 1 for row in body]
    if options.row_names:
        return any(longer)
    names = [row[0] for row in body]
    if not all(longer) or not all(names) or len(set(names)) < len(names):
        return False
    numbered = all(map(str.isdecimal, names))
    if not (numbered or is_header):
        return False
    quoted = all(line.startswith('"') for line in written)
    if len(header) == 1:
        filled = any(row[-1] for row in body)
        return filled and (quoted or (numbered and delimiter == "\t"))
    expected = names_a_numbering(header[0])
    counted = not expected and names == [str(number + 1) for number in range(len(names))]
    if any(row[-1] for row in body):
        return True if quoted or counted else None
    if quoted and written[-1].endswith('""\n'):
        return True if counted else None
    if counted:
        return True if quoted else None
    return None if quoted and numbered and not expected else False
