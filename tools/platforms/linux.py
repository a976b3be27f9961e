"""Linux: this machine's own Python, Debian's newest, and Debian's for ARM64 under qemu."""

import os
import shlex
import subprocess
import sys
from abc import abstractmethod
from pathlib import Path

from tools.lowest import UV
from tools.platforms import debian
from tools.platforms.base import Platform, cached, helpers, uv_install
from tools.platforms.requirements import for_tests


class Linux(Platform):
    name = "linux"

    def set_up(self) -> None:
        options = "--quiet", "--allow-existing", "--python", self._interpreter()
        subprocess.run([*UV, "venv", *options, self._environment], check=True)
        self.variables["PATH"] = f"{self._environment / 'bin'}{os.pathsep}{os.environ['PATH']}"
        uv_install("--python", *self.command("python"), *for_tests())

    def build(self, destination: Path) -> None:
        options = "--wheel", "--no-isolation", "--quiet", "--outdir", destination
        self.run("python", "-m", "build", *options)

    def command(self, program: str) -> list[str | Path]:
        return [self._environment / "bin" / program]

    @property
    def _environment(self) -> Path:
        return self.home / "environment"

    def _interpreter(self) -> Path:
        return Path(sys.executable)


class _Unpacked(Linux):
    """Debian's Python in a directory, started by a script that stands in for it everywhere."""

    release: str
    architecture: str
    version: str

    @abstractmethod
    def _launcher(self, root: Path) -> list[str | Path]:
        """Return a command that takes the name for a program to see, then the program."""

    def _compiler(self) -> list[str | Path]:
        return ["gcc"]

    def _interpreter(self) -> Path:
        python = f"python{self.version}"
        packages = python, f"lib{python}-dev", "libstdc++6", "tzdata"
        root = cached(
            f"{python}-{self.architecture}",
            lambda root: debian.unpack(root, self.release, self.architecture, *packages),
        )
        script, program = root / "usr/bin/python", root / "usr/bin" / python
        command = f'{_quoted(*self._launcher(root))} "$0" {_quoted(program)} "$@"'
        script.write_text(f"#!/bin/sh\nexec {command}\n")
        script.chmod(0o755)
        # Debian keeps pyconfig.h among the C library's headers, which must not be preferred.
        self.variables["CC"] = _quoted(*self._compiler(), "-idirafter", root / "usr/include")
        self.variables["LDSHARED"] = _quoted(*self._compiler(), "-shared")
        return script


class NewestPython(_Unpacked):
    name, release, architecture, version = "python3.14", "sid", "amd64", "3.14"

    def _launcher(self, root: Path) -> list[str | Path]:
        libraries = root / "usr/lib/x86_64-linux-gnu"
        return [libraries / "ld-linux-x86-64.so.2", "--library-path", libraries, "--argv0"]


class Arm(_Unpacked):
    name, release, architecture, version = "arm64", "bookworm", "arm64", "3.11"
    has_robust_locks = False

    def _launcher(self, root: Path) -> list[str | Path]:
        # Before version 8, qemu cannot give LMDB its map of a terabyte.
        qemu = cached("qemu", lambda root: debian.unpack(root, "trixie", "amd64", "qemu-user"))
        # The default CPU signs its pointers, which is very slow to emulate.
        return [qemu / "usr/bin/qemu-aarch64", "-cpu", "neoverse-n1", "-L", root, "-0"]

    def _compiler(self) -> list[str | Path]:
        return [helpers() / "python", "-m", "ziglang", "cc", "-target", "aarch64-linux-gnu.2.28"]


def _quoted(*words: str | Path) -> str:
    return shlex.join(map(str, words))
