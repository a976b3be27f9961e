"""Builds the C kernel. All other metadata is in pyproject.toml."""

import sys
from pathlib import Path

from setuptools import Extension, setup

KERNEL = Path("edlsh_store/kernel")

# No -march flag: each instruction set is enabled function by function, and chosen at run time.
FLAGS = ["/std:c11"] if sys.platform == "win32" else ["-std=c11", "-O3", "-fvisibility=hidden"]

setup(
    ext_modules=[
        Extension(
            "edlsh_store.kernel._native",
            sources=sorted(path.as_posix() for path in KERNEL.rglob("*.c")),
            depends=sorted(path.as_posix() for path in KERNEL.rglob("*.h")),
            extra_compile_args=FLAGS,
        )
    ]
)
