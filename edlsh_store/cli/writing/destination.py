"""Sends results to the file of --output, which is replaced only by a whole result."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib.util import find_spec
from pathlib import Path
from typing import Literal, TextIO

import click

from edlsh_store.cli.wording import needs_library
from edlsh_store.cli.writing.terminal import portable

_FORMATS = {
    **{f".{name}": name for name in ("csv", "tsv", "jsonl", "xlsx", "parquet")},
    ".tab": "tsv",
    ".ndjson": "jsonl",
}
_READ_BUT_NOT_WRITTEN = (
    *(".xlsm", ".xlsb", ".xls", ".ods", ".json"),
    *(".gz", ".bz2", ".xz", ".zst", ".zip"),
)
_LIBRARIES = {"xlsx": "xlsxwriter", "parquet": "pyarrow"}


def format_for(path: str, asked: str | None) -> str | None:
    """Return the format of --format, else the extension's. Fail now, rather than after the work."""
    suffix = Path(path).suffix.lower()
    if suffix in _READ_BUT_NOT_WRITTEN:
        cause = f"{suffix} cannot be written; name a .csv, .tsv, .jsonl, .xlsx or .parquet file"
        raise click.BadParameter(cause, param_hint="--output")
    if not Path(path).name or not Path(path).parent.is_dir():
        raise click.BadParameter(f"there is no directory for '{path}'", param_hint="--output")
    named = _FORMATS.get(suffix)
    if named in _LIBRARIES:
        if asked is not None:
            raise click.UsageError(f"A {suffix} file cannot have --format {asked}")
        if find_spec(_LIBRARIES[named]) is None:
            raise click.ClickException(needs_library(f"writing {suffix}", _LIBRARIES[named]))
    return asked or named


@contextmanager
def writing_to(path: str) -> Iterator[None]:
    """Redirect standard output. A failure leaves the file as it was."""
    if os.path.exists(path) and not os.path.isfile(path):
        with (
            _opened(Path(path), "w") as device,
            portable(device) as stream,
            redirect_stdout(stream),
        ):
            yield
        return
    final = Path(os.path.realpath(path))
    if sys.platform == "win32" and final.exists():
        # Fail now, rather than after the work.
        with _naming_use(path):
            final.open("r+b").close()
    draft = final.with_name(f".edlsh-{os.urandom(8).hex()}")
    try:
        with _opened(draft, "x") as stream, redirect_stdout(stream):
            if final.exists():
                shutil.copymode(final, draft)
            yield
            stream.flush()
            os.fsync(stream.fileno())
        with _naming_use(path):
            draft.replace(final)
    except OSError as error:
        if error.filename == str(draft):
            error.filename = path
        raise
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _naming_use(path: str) -> Iterator[None]:
    """Windows says only "Access is denied" of a file that a program such as Excel has open."""
    try:
        yield
    except PermissionError:
        if sys.platform != "win32":
            raise
        raise click.ClickException(
            f"{path} is open in another program, or read-only, and was left as it is; "
            "close it, or give -o another name"
        ) from None


def _opened(path: Path, mode: Literal["w", "x"]) -> TextIO:
    return open(path, mode, encoding="utf-8", errors="backslashreplace", newline="\n")
