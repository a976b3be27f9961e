"""Runs the tests at the lowest declared version of each dependency, and with each extra alone.

    python -m tools.lowest                              # every environment
    python -m tools.lowest --only lowest --only dask    # some of them
    python -m tools.lowest -x --ignore tests/kernel     # other arguments go to pytest

"lowest" pins every lower bound in pyproject.toml, and runs the whole suite. Run it with the oldest
Python that the project supports, since old releases have no wheels for new ones. Each of the other
environments has the newest versions of one extra, and runs the tests that this extra serves.

The wheel is built once. It and the environments go into a temporary directory, beside a copy of
the project in which the tests run. uv, from the extra `test`, makes the installs. Compiling
uWSGI takes longest; UV_FIND_LINKS can name a directory of wheels that are already built.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

PROJECT = Path(__file__).resolve().parent.parent

_TEST_TOOLS = ("pytest", "hypothesis", "rapidfuzz")
_LOWER_BOUND = re.compile(r"([\w.-]+)(?:\[.*\])?\s*>=\s*([\w.]+)[^;]*(;.*)?")
_FEATURES = "tests/test_extras.py::test_"
UV = sys.executable, "-m", "uv"


class Environment(NamedTuple):
    extras: str
    tests: tuple[str, ...]
    companions: tuple[str, ...] = ()
    """What the tests need to make their inputs."""


ENVIRONMENTS = {
    "lowest": Environment("test,servers", ()),
    "bare": Environment("", (_FEATURES + "no_extra", "tests/index/test_find.py")),
    "conformance": Environment("conformance", ("tests/storage/test_conformance.py",)),
    "dask": Environment("dask", ("tests/sharding",)),
    "excel": Environment("excel", (_FEATURES + "excel",), ("openpyxl",)),
    **{
        f"frames-{library}": Environment("frames", (f"{_FEATURES}frames[{library}]",), (library,))
        for library in ("pandas", "polars", "pyarrow")
    },
    "parquet": Environment("parquet", (_FEATURES + "parquet",)),
    "plot": Environment("plot", (_FEATURES + "plot", "tests/tools/test_benchmark_report.py")),
    "servers": Environment("servers", ("tests/durability/test_servers.py",)),
    "zstd": Environment("zstd", (_FEATURES + "zstd",)),
}


def lowest_versions(project: dict[str, Any]) -> list[str]:
    """Turn each lower bound of pyproject.toml's `project` table into a constraint for pip."""
    extras = project["optional-dependencies"]
    declared = [*project["dependencies"], *(each for extra in extras.values() for each in extra)]
    bounds = filter(None, map(_LOWER_BOUND.fullmatch, declared))
    return sorted({f"{bound[1]}=={bound[2]}{bound[3] or ''}" for bound in bounds})


def copy_project(copy: Path) -> None:
    """Copy the project without anything that was built from it."""
    built = "*.so", "*.pyd", "*.egg-info", "__pycache__", "build", "dist"
    shutil.copytree(PROJECT, copy, ignore=shutil.ignore_patterns(".*", *built))


def build(copy: Path) -> Path:
    """Copy the project, build its wheel, and give the copy the wheel's kernel."""
    copy_project(copy)
    subprocess.run([*UV, "build", "--quiet", "--wheel", "-o", copy.parent, copy], check=True)
    # Otherwise the tests would find the project's metadata twice.
    for leftover in copy / "build", *copy.glob("*.egg-info"):
        shutil.rmtree(leftover)
    [wheel] = copy.parent.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(copy, [name for name in archive.namelist() if "/_native." in name])
    return wheel


def passes(name: str, wheel: Path, copy: Path, pytest_arguments: list[str]) -> bool:
    extras, tests, companions = ENVIRONMENTS[name]
    home = copy.parent / name
    subprocess.run([*UV, "venv", "--quiet", "--python", sys.executable, home], check=True)
    python = home / ("Scripts" if os.name == "nt" else "bin") / "python"
    wanted = [f"{wheel}[{extras}]" if extras else str(wheel), *_TEST_TOOLS, *companions]
    if name == "lowest":
        project = tomllib.loads((copy / "pyproject.toml").read_text())["project"]
        (home / "bounds.txt").write_text("\n".join(lowest_versions(project)))
        # Some tests install packages of their own.
        wanted += "pip", "--constraint", str(home / "bounds.txt")
    unwanted = "PYTHONPATH", "PYTHONDONTWRITEBYTECODE"
    variables = {key: value for key, value in os.environ.items() if key not in unwanted}
    variables["PATH"] = f"{python.parent}{os.pathsep}{variables['PATH']}"
    install = *UV, "pip", "install", "--python", python
    try:
        installing = subprocess.run(
            [*install, *wanted], cwd=home, capture_output=True, text=True, check=False
        )
        if installing.returncode:
            print(installing.stderr, flush=True)
            return False
        print(*re.findall(r"^ \+ (\S+)", installing.stderr, re.MULTILINE), flush=True)
        pytest = python, "-m", "pytest", "--quiet", *tests, *pytest_arguments
        return subprocess.run(pytest, cwd=copy, env=variables, check=False).returncode == 0
    finally:
        shutil.rmtree(home)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--only", action="append", choices=ENVIRONMENTS)
    arguments, pytest_arguments = parser.parse_known_args()
    failed = []
    with tempfile.TemporaryDirectory() as directory:
        copy = Path(directory, "project")
        wheel = build(copy)
        for name in arguments.only or ENVIRONMENTS:
            print(f"== {name}", flush=True)
            if not passes(name, wheel, copy, pytest_arguments):
                failed.append(name)
    print(f"Failed: {', '.join(failed)}" if failed else "Every environment passed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
