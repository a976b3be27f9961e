"""Files that are slow to make, kept outside the repository."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


class MissingSourceError(Exception):
    """The package that a corpus is built from is not installed."""


def cache_directory() -> Path:
    """Return where corpora and other rebuildable files are kept. `XDG_CACHE_HOME` moves it."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "edlsh-store"


def cached_lines(name: str, make: Callable[[], Iterable[str]]) -> Path:
    """Return a file of the cache, which is written from `make()` on first use."""
    path = cache_directory() / name
    if not path.exists():
        lines = list(make())
        with replacing(path) as partial:
            write_lines(partial, lines)
    return path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a file to write, which then takes the place of `path`.

    So an interrupted write never leaves a short file under the real name.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_stem(f"{path.stem}.partial-{os.getpid()}")
    yield partial
    partial.replace(path)


def write_lines(path: Path, strings: Iterable[str]) -> None:
    """Write one string a line, in UTF-8."""
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{string}\n" for string in strings)


def read_lines(path: Path) -> Iterator[str]:
    with path.open(encoding="utf-8", newline="\n") as lines:
        for line in lines:
            yield line[:-1]
