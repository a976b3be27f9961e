"""The kernel's sources depend on each other in one direction only."""

import graphlib
import re
from pathlib import Path

import pytest

KERNEL = Path(__file__).resolve().parents[2] / "edlsh_store" / "kernel"
LAYERS = [
    "stored",
    "isa",
    "core/state",
    "core/rungs",
    "core/goals",
    "core/mentions",
    "core",
    "words",
    "bindings",
]
SOURCES = sorted(KERNEL.rglob("*.[ch]"))


@pytest.fixture
def instruction_set():
    """Stands in for the fixture that would run each test once for each instruction set."""


def included(path):
    return [
        (path.parent / name).resolve()
        for name in re.findall('#include "(.*)"', path.read_text("utf-8"))
    ]


def layer(path):
    return LAYERS.index(path.parent.relative_to(KERNEL).as_posix())


def test_includes_point_down():
    for path in SOURCES:
        assert all(layer(other) <= layer(path) for other in included(path)), path


def test_the_core_has_no_circle():
    core = [path for path in SOURCES if "core" in path.parts[-3:]]
    uses = {path.with_suffix(""): set() for path in core}
    for path in core:
        own = path.with_suffix("")
        uses[own] |= {other.with_suffix("") for other in included(path)} - {own}
        # Each function is declared in its file's own header, so the includes show every call.
        for name in re.findall(
            r"^(?!static|INLINE|NOT_)\w.* \*?(\w+)\(", path.read_text("utf-8"), re.M
        ):
            assert path.suffix == ".h" or f"{name}(" in path.with_suffix(".h").read_text("utf-8")
    graphlib.TopologicalSorter(uses).prepare()


def test_one_file_gives_up_and_retakes_the_gil():
    handling = re.compile("PyEval_(Save|Restore)Thread|_ALLOW_THREADS|PyGILState_")
    assert [path.name for path in SOURCES if handling.search(path.read_text("utf-8"))] == ["gil.h"]
