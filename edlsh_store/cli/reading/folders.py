"""A folder of Parquet files, which Spark, Dask and Hive write in place of one file."""

import os
import re
from collections.abc import Iterator

PARQUET_MAGIC = b"PAR1"

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def is_parquet_folder(path: str) -> bool:
    """Say whether a path is such a folder. An index's is not, whatever else was put in it."""
    if not os.path.isdir(path) or os.path.exists(os.path.join(path, "data.mdb")):
        return False
    try:
        return any(map(is_part, entries(path)))
    except OSError:
        return False


def entries(folder: str) -> Iterator[str]:
    """Yield what a folder and its partitions hold, with `part.2` before `part.10`."""
    for name in sorted(os.listdir(folder), key=lambda name: re.sub(r"\d+", _padded, name)):
        path = os.path.join(folder, name)
        if "=" in name and os.path.isdir(path):
            yield from entries(path)
        # The writers keep their markers, checksums and unfinished files under such names.
        elif not name.startswith(("_", ".")):
            yield path


def is_part(path: str) -> bool:
    """Say whether a file is Parquet. One that only has the name counts, so that damage shows."""
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return path.endswith(".parquet") or file.read(len(PARQUET_MAGIC)) == PARQUET_MAGIC


def partition_of(part: str, folder: str) -> dict[str, str | None]:
    """Return the columns that a part's path holds, as in `country=CH/part.0.parquet`."""
    from urllib.parse import unquote

    pairs = (name.split("=", 1) for name in os.path.relpath(part, folder).split(os.sep)[:-1])
    return {unquote(key): None if text == _NULL_PARTITION else unquote(text) for key, text in pairs}


def _padded(digits: re.Match[str]) -> str:
    return digits[0].zfill(20)
