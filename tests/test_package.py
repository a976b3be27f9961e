"""The package's layers, what importing it loads, and that a built copy works."""

import ast
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.children import IS_WINE
from tools.lowest import copy_project

PROJECT = Path(__file__).parent.parent
PACKAGE = PROJECT / "edlsh_store"
# On Windows it is a program with a ZIP file at its end, which Python can run just the same.
COMMAND = Path(sysconfig.get_path("scripts"), "edlsh.exe" if os.name == "nt" else "edlsh")
LAYERS = [
    *("__main__", "cli", "dask", "frames", "linking", "__init__", "index", "access", "intake"),
    *(
        "ladder",
        "segments",
        "storage",
        "lsh",
        "kernel",
        "costs",
        "results",
        "settings",
        "support",
        "errors",
    ),
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_down_and_only_storage_knows_the_databases():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name in imports(path):
            root, part, *_ = [*name.split("."), "__init__"]
            assert layer == "storage" or root not in ("lmdb", "sqlite3"), path
            if root == "edlsh_store":
                part = part if part in LAYERS else "__init__"
                assert LAYERS.index(part) >= LAYERS.index(layer), f"{path} imports {name}"


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_library_loads_nothing_optional():
    loaded = python("-c", "import sys, edlsh_store; print(*sys.modules)").split()
    optional = {"click", "rich", "pandas", "pyarrow", "dask", "matplotlib", "sqlite3", "pytest"}
    assert "edlsh_store.index" in loaded
    assert optional.isdisjoint(loaded)


def test_the_command_searches_without_the_modules_that_it_defers(tmp_path):
    python(COMMAND, "add", tmp_path, "-", input="\n".join(map(str, range(1000))))
    listing = "import atexit, runpy, sys; atexit.register(lambda: print(*sys.modules))"
    code = f"{listing}; runpy.run_path({str(COMMAND)!r}, run_name='__main__')"
    printed = python("-c", code, "search", tmp_path, "x999", "-r", "1").split()
    assert "999" in printed
    assert "edlsh_store.index" in printed
    assert {"numpy", "fractions", "hashlib", "traceback"}.isdisjoint(printed)


def test_the_command_loads_a_deferred_module_when_it_needs_one(tmp_path):
    towns = "name,country\nLodi,IT\nLodz,PL\n"
    adding = "--column", "name", "--filter-fields", "country"
    python(COMMAND, "add", tmp_path, "-", *adding, input=towns)
    searching = "--min-similarity", "0.75", "--where", "country=PL", "--show", "text"
    assert python(COMMAND, "search", tmp_path, "Lody", *searching).split() == ["text", "Lodz"]


def test_a_dependency_may_use_a_deferred_module_while_the_library_loads(tmp_path):
    (tmp_path / "edlsh_store.py").write_text(
        "from fractions import Fraction\nclass cli:\n    main = lambda: print(Fraction(2, 4))"
    )
    code = "import _edlsh_launcher; _edlsh_launcher.main()"
    assert python("-c", code, cwd=tmp_path) == "1/2\n"


@pytest.mark.skipif(IS_WINE, reason="Wine lacks the file locks that the compiler needs")
def test_a_wheel_built_from_the_sdist_runs_the_demo_elsewhere(tmp_path):
    copy_project(source := tmp_path / "source")
    quickly = os.environ | {"EDLSH_CFLAGS": "-O0 -g0"}
    build = "-m", "build", "--no-isolation", "--skip-dependency-check"
    python(*build, "--outdir", tmp_path, source, env=quickly)
    [wheel], site = tmp_path.glob("*.whl"), tmp_path / "site"
    python(
        "-m", "pip", "install", "--no-deps", "--no-index", "--no-compile", "--target", site, wheel
    )
    installed = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    code = "from edlsh_store.kernel import _native; print(_native.__file__)"
    assert python("-c", code, **installed).startswith(str(site))
    assert "recall" in python(site / "bin" / COMMAND.name, "demo", **installed).lower()
    assert (site / "edlsh_store" / "py.typed").exists()
    assert (site / "edlsh_store" / "kernel" / "_native.pyi").exists()


@pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("gcc") or "CC" in os.environ,
    reason="needs Linux, and its own GCC as the compiler",
)
def test_the_kernel_under_sanitizers_with_the_loops_that_this_cpu_may_lack():
    # One test of each loop. All of the kernel's tests take minutes there.
    loops = ["any_number_of_repetitions", "lengths_far_apart", "mixed and pieces and osa"]
    loops += ["one and word and pieces", "grams_are_exact and 150", "boundary and mixed"]
    chosen = f"not avx2 and ({' or '.join(loops)})"
    tests = "python", "-m", "pytest", "-q", "--capture=sys", "tests/kernel", "-k", chosen
    # The same checks in less of the compiler's time. Undefined behaviour is then an illegal
    # instruction, which the tool explains when it runs without these flags.
    flags = "-fsanitize-undefined-trap-on-error --param=asan-instrumentation-with-call-threshold=0"
    quickly = os.environ | {"EDLSH_CFLAGS": flags, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    printed = python("-m", "tools.sanitize", "--emulate", *tests, cwd=PROJECT, env=quickly)
    assert " passed" in printed
