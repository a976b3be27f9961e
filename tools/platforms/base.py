"""What every platform does in the same way: installing a wheel, and running Python beside it."""

import os
import shutil
import subprocess
import sys
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tools.corpora.cache import cache_directory
from tools.lowest import UV, copy_project

ZIG = "ziglang~=0.17.1"


class Platform(ABC):
    name: str
    has_robust_locks = True
    """Whether LMDB's lock is freed when its holder is killed, as a second writer needs."""

    def __init__(self) -> None:
        self.home = cache_directory() / "platforms" / self.name
        self.project = self.home / "project"
        """A copy of the project, in which all of the package but its C source is the wheel's."""
        unwanted = "PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "VIRTUAL_ENV"
        self.variables = {key: value for key, value in os.environ.items() if key not in unwanted}

    @abstractmethod
    def set_up(self) -> None:
        """Provide an interpreter, with all that the tests need but the project itself."""

    @abstractmethod
    def build(self, destination: Path) -> None:
        """Build a wheel of `project`."""

    @abstractmethod
    def command(self, program: str) -> list[str | Path]:
        """Return what starts `python`, or a program that a package has installed."""

    @contextmanager
    def running(self) -> Iterator[None]:
        """Keep up whatever the platform's programs need beside them."""
        yield

    def run(self, program: str, *arguments: str | Path, cwd: Path | None = None) -> None:
        command = *self.command(program), *arguments
        subprocess.run(command, cwd=cwd or self.project, env=self.variables, check=True)

    def install_project(self, wheels: Path) -> None:
        """Build the wheel, keep it among `wheels`, and install it."""
        shutil.rmtree(self.project, ignore_errors=True)
        copy_project(self.project)
        self.build(self.project / "dist")
        [built] = self.project.glob("dist/*.whl")
        wheel = shutil.copy(built, wheels)
        for leftover in "build", "dist", "edlsh_store.egg-info":
            shutil.rmtree(self.project / leftover)
        # Some tests read the source. One that imports it must still get what the wheel holds.
        for file in list(self.project.glob("edlsh_store/**/*")):
            if file.is_file() and file.suffix not in (".c", ".h"):
                file.unlink()
        with zipfile.ZipFile(wheel) as archive:
            names = [name for name in archive.namelist() if ".dist-info/" not in name]
            archive.extractall(self.project, names)
        options = "--quiet", "--no-index", "--no-deps", "--force-reinstall"
        self.run("python", "-m", "pip", "install", *options, wheel, cwd=self.home)


def uv_install(*arguments: str | Path) -> None:
    subprocess.run([*UV, "pip", "install", "--quiet", *arguments], check=True)


def cached(name: str, fill: Callable[[Path], object]) -> Path:
    """Return a directory that is slow to fill. One that was left half full is filled again."""
    directory = cache_directory() / "platforms" / "downloads" / name
    done = directory / ".complete"
    if not done.exists():
        print(f"Fetching {name}...", flush=True)
        shutil.rmtree(directory, ignore_errors=True)
        directory.mkdir(parents=True)
        fill(directory)
        done.touch()
    return directory


def helpers() -> Path:
    """Return the directory of programs for this machine: a Python that has Zig, and patchelf."""

    def fill(directory: Path) -> None:
        subprocess.run([*UV, "venv", "--quiet", "--python", sys.executable, directory], check=True)
        uv_install("--python", directory, ZIG, "patchelf", "pip", "setuptools", "wheel")

    return cached("helpers", fill) / "bin"
