"""Builds the C kernel. All other metadata is in pyproject.toml."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNEL = Path("edlsh_store/kernel")

# No -march flag: each instruction set is enabled function by function, and chosen at run time.
FLAGS = ["/std:c11"] if sys.platform == "win32" else ["-std=c11", "-O3", "-fvisibility=hidden"]
# Unlike CFLAGS, these come last, and so can lower the optimisation for a quick build.
FLAGS += os.environ.get("EDLSH_CFLAGS", "").split()


class BuildOnEveryCore(build_ext):
    """Setuptools runs extensions side by side, but the files of each one after another."""

    def build_extension(self, ext: Extension) -> None:
        compile_files = self.compiler.compile

        def compile_side_by_side(sources: list[str], **options: Any) -> list[str]:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return list(pool.map(lambda file: compile_files([file], **options)[0], sources))

        if self.compiler.compiler_type == "unix":
            self.compiler.compile = compile_side_by_side
        super().build_extension(ext)


setup(
    cmdclass={"build_ext": BuildOnEveryCore},
    ext_modules=[
        Extension(
            "edlsh_store.kernel._native",
            sources=sorted(path.as_posix() for path in KERNEL.rglob("*.c")),
            depends=sorted(path.as_posix() for path in KERNEL.rglob("*.h")),
            extra_compile_args=FLAGS,
        )
    ],
)
