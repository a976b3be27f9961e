"""Sends results to the file of --output, which is replaced only by a whole result."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import IO

import click

_READ_BUT_NOT_WRITTEN = (
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".json"),
    *(".gz", ".bz2", ".xz", ".zst", ".zip"),
)


def check_writable(context: click.Context, param: click.Parameter, path: str | None) -> str | None:
    """The callback of --output. It fails before the work, which may take minutes."""
    if path is None or path == "-":
        return None
    if (suffix := Path(path).suffix.lower()) in _READ_BUT_NOT_WRITTEN:
        raise click.BadParameter(f"{suffix} cannot be written; name a .csv, .tsv or .jsonl file")
    if not Path(path).name or not Path(path).parent.is_dir():
        raise click.BadParameter(f"there is no directory for {path!r}")
    return path


@contextmanager
def writing_to(path: str | None) -> Iterator[None]:
    """Redirect standard output, unless `path` is None. A failure leaves the file as it was."""
    if path is None:
        yield
        return
    if os.path.exists(path) and not os.path.isfile(path):
        with _opened(Path(path), "w") as stream, redirect_stdout(stream):
            yield
        return
    final = Path(os.path.realpath(path))
    draft = final.with_name(f".edlsh-{os.urandom(8).hex()}")
    try:
        with _opened(draft, "x") as stream, redirect_stdout(stream):
            if final.exists():
                shutil.copymode(final, draft)
            yield
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(final)
    except OSError as error:
        if error.filename == str(draft):
            error.filename = path
        raise
    finally:
        draft.unlink(missing_ok=True)


def _opened(path: Path, mode: str) -> IO[str]:
    return open(path, mode, encoding="utf-8", errors="backslashreplace")
