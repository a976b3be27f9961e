"""Builds the C kernel. All other metadata is in pyproject.toml."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNEL = Path("edlsh_store/kernel")

# No -march flag: each instruction set is enabled function by function, and chosen at run time.
# Multiplications and additions are never fused, so that every CPU gives the same scores.
FLAGS = ["-std=c11", "-O3", "-fvisibility=hidden", "-ffp-contract=off"]
# Unlike CFLAGS, these come last, and so can lower the optimisation for a quick build.
FLAGS += os.environ.get("EDLSH_CFLAGS", "").split()

# Intel's cores from Skylake to Comet Lake decode slowly any jump that lies across 32 bytes. Where
# the loops happened to fall would otherwise cost up to a fifth. GCC passes this to its assembler.
ALIGN_JUMPS = "-mbranches-within-32B-boundaries"

WINDOWS_PYTHON = "python{}{}".format(*sys.version_info)


class BuildKernel(build_ext):
    def build_extension(self, ext: Extension) -> None:
        if self.plat_name == "win-amd64":
            self._build_with_zig(ext)
            return
        if self.compiler.compiler_type == "msvc":
            ext.extra_compile_args = ["/std:c11"]
        else:
            if self.plat_name == "linux-x86_64":
                ext.extra_compile_args = FLAGS + self._taken(f"-Wa,{ALIGN_JUMPS}", ALIGN_JUMPS)
            self._compile_on_every_core()
        super().build_extension(ext)

    def _taken(self, *spellings: str) -> list[str]:
        """Return the first spelling of an option that the compiler takes, if there is one."""
        with TemporaryDirectory() as scratch:
            empty = "-c", "-x", "c", os.devnull, "-o", Path(scratch, "empty.o")
            for option in spellings:
                trial = *self.compiler.compiler_so, option, *empty
                if subprocess.run(trial, capture_output=True).returncode == 0:
                    return [option]
        return []

    def _compile_on_every_core(self) -> None:
        """Setuptools runs extensions side by side, but the files of each one after another."""
        compile_files = self.compiler.compile

        def compile_side_by_side(sources: list[str], **options: Any) -> list[str]:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return list(pool.map(lambda file: compile_files([file], **options)[0], sources))

        self.compiler.compile = compile_side_by_side

    def _build_with_zig(self, ext: Extension) -> None:
        """Use the Clang that pip has fetched. Few have MSVC, and it cannot build vector loops."""
        library = Path(self.get_ext_fullpath(ext.name))
        library.parent.mkdir(parents=True, exist_ok=True)
        Path(self.build_temp).mkdir(parents=True, exist_ok=True)
        # The linker leaves other files beside its output, which do not belong in a wheel.
        linked = Path(self.build_temp, library.name)
        compiler = sys.executable, "-m", "ziglang", "cc", "-target", "x86_64-windows-gnu"
        # Python 3.11's headers define MS_WIN64 only for MSVC.
        options = ["-shared", "-s", "-DMS_WIN64=", ALIGN_JUMPS, *FLAGS, "-o", linked]
        options += (f"-I{directory}" for directory in self.include_dirs)
        options += (f"-L{directory}" for directory in self.library_dirs)
        options += (f"-l{name}" for name in self.libraries or [WINDOWS_PYTHON])
        subprocess.run([*compiler, *ext.sources, *options], check=True)
        self.copy_file(str(linked), str(library))


setup(
    cmdclass={"build_ext": BuildKernel},
    ext_modules=[
        Extension(
            "edlsh_store.kernel._native",
            sources=sorted(path.as_posix() for path in KERNEL.rglob("*.c")),
            depends=sorted(path.as_posix() for path in KERNEL.rglob("*.h")),
            extra_compile_args=FLAGS,
        )
    ],
)
