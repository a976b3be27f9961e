"""Runs a command against a kernel built with AddressSanitizer and UBSan. Needs Linux and GCC.

    python -m tools.sanitize                          # the kernel's tests
    python -m tools.sanitize python -m tools.fuzz     # any other command
    python -m tools.sanitize --emulate                # see below

The build goes into a temporary copy of the project, where the command runs. With `--emulate`,
"avx512" is the 512-bit loops compiled to AVX2 instructions and "portable" is the one-lane loops
that compilers without vector extensions get, so that any AVX2 machine can test both. "avx2"
is the same in both builds, so only the first one instruments it. As in setup.py, flags in
EDLSH_CFLAGS come last.
"""

import argparse
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
FLAGS = (
    *("-std=c11", "-Og", "-g1", "-fPIC", "-Wall", "-Wextra", "-Werror", "-Wno-psabi"),
    *("-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-fno-omit-frame-pointer"),
)


def build(copy: Path, *, emulate: bool) -> None:
    for name in "edlsh_store", "tests", "tools":
        shutil.copytree(PROJECT / name, copy / name, ignore=shutil.ignore_patterns("*.so"))
    shutil.copy(PROJECT / "pyproject.toml", copy)
    kernel = copy / "edlsh_store" / "kernel"
    compiler = ["gcc", *FLAGS, "-isystem", sysconfig.get_path("include")]
    if emulate:
        compiler.append("-DEDLSH_EMULATE")
    compiler += os.environ.get("EDLSH_CFLAGS", "").split()

    def compile_one(source: Path) -> Path:
        plain = ["-fno-sanitize=all", "-O0"] if emulate and source.name == "avx2.c" else []
        compiled = source.with_suffix(".o")
        subprocess.run([*compiler, *plain, "-c", source, "-o", compiled], check=True)
        return compiled

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = list(pool.map(compile_one, kernel.rglob("*.c")))
    library = kernel / f"_native{sysconfig.get_config_var('EXT_SUFFIX')}"
    subprocess.run([*compiler, "-shared", *objects, "-o", library], check=True)


def environment(copy: Path) -> dict[str, str]:
    runtime = subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip()
    return os.environ | {
        "LD_PRELOAD": runtime,
        # The interpreter keeps objects until exit, which the leak checker would report.
        "ASAN_OPTIONS": "detect_leaks=0",
        # Python's own allocator would hide the bounds of small buffers.
        "PYTHONMALLOC": "malloc",
        "PYTHONPATH": str(copy),
    }


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--emulate", action="store_true")
    parser.add_argument("command", nargs=argparse.REMAINDER)
    arguments = parser.parse_args()
    command = arguments.command or ["python", "-m", "pytest", "-q", "--capture=sys", "tests/kernel"]
    if command[0] == "python":
        command[0] = sys.executable
    with tempfile.TemporaryDirectory() as directory:
        copy = Path(directory)
        build(copy, emulate=arguments.emulate)
        return subprocess.run(command, cwd=copy, env=environment(copy), check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
