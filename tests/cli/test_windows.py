"""What only Windows asks of the command: wildcards, files in use, and its console."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import edlsh_store
from tests.cli.conftest import column, save
from tests.cli.test_output import unstyled

pytestmark = pytest.mark.skipif(os.name != "nt", reason="needs Windows")

TABLE = "name\r\nAnn\r\nANN\r\n"
KEEP_ONE = ("dedupe", "a.csv", "--on", "name", "--keep-one", "-o", "A.CSV")


def test_wildcards_in_the_names_of_files_are_expanded(edlsh):
    os.mkdir("[2024]")
    for name in ("b.txt", "a.txt", "c.csv"):
        save(f"[2024]/{name}", name)
    edlsh("add", "ix", "[2024]\\*.txt")
    assert column(edlsh("export", "ix", "--format", "tsv"), "text") == ["a.txt", "b.txt"]
    assert column(edlsh("extract", "ix", "[2024]\\?.txt"), "text") == ["a.txt", "b.txt"]
    assert "'*.tsv' does not exist" in edlsh("add", "ix", "*.tsv", code=2).err


def test_a_file_that_is_in_use_is_left_as_it_is(edlsh):
    save("a.csv", TABLE)
    with open("a.csv", "rb"):
        assert "A.CSV is open in another program" in edlsh(*KEEP_ONE, code=1).err
    assert (os.listdir(), Path("a.csv").read_bytes()) == (["a.csv"], TABLE.encode())


def test_a_file_that_excel_holds_is_read_and_is_refused_before_the_work(edlsh):
    import _winapi

    save("a.csv", TABLE)
    access, others_may_read = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE, 1
    held = _winapi.CreateFile("a.csv", access, others_may_read, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        assert edlsh(*KEEP_ONE[:-2]).out == "name\nAnn\n"
        [line] = edlsh(*KEEP_ONE, code=1).err.splitlines()
    finally:
        _winapi.CloseHandle(held)
    assert "close it, or give -o another name" in line
    assert os.listdir() == ["a.csv"]


def test_advice_is_quoted_for_the_command_prompt(edlsh):
    save("my data.csv", TABLE)
    assert 'add "my data.idx" ".\\my data.csv"' in edlsh("info", ".\\my data.csv", code=1).err


ON_A_CONSOLE = """
import ctypes, msvcrt, pathlib, sys
from edlsh_store.cli import main
sys.stdout = sys.__stdout__ = open("CONOUT$", "w", encoding="utf-8")
main(["nearest", "ix", "Lodz"])
shown, count = ctypes.create_unicode_buffer(2000), ctypes.c_ulong()
console = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdout.fileno()))
ctypes.windll.kernel32.ReadConsoleOutputCharacterW(console, shown, 1999, 0, ctypes.byref(count))
ctypes.windll.kernel32.GetConsoleMode(console, ctypes.byref(mode := ctypes.c_ulong()))
assert mode.value & 4, "the console was not told to obey escapes"
pathlib.Path("shown").write_text(shown.value, "utf-8")
"""


def test_a_console_shows_a_table_in_any_script(edlsh, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(edlsh_store.__file__).parent.parent))
    edlsh("add", "ix", "-", stdin="Łódź")
    command = [sys.executable, "-c", ON_A_CONSOLE]
    subprocess.run(command, creationflags=subprocess.CREATE_NO_WINDOW, check=True)
    # Wine's console agrees to obey escapes, and then prints them.
    shown = unstyled(Path("shown").read_bytes().decode()).split()
    assert shown == ["query", "id", "text", "distance", "Lodz", "0", "Łódź", "3"]
