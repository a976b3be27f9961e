"""What needs a real process: imports, signals, pipes, locales and terminals."""

import os
import re
import signal
import subprocess
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import pytest

import edlsh_store
from edlsh_store import Index

pty = pytest.importorskip("pty")

EDLSH = [sys.executable, "-m", "edlsh_store"]


@pytest.fixture(autouse=True)
def names(_in_empty_directory, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(edlsh_store.__file__).parent.parent))
    with Index.create("ix") as index:
        index.add_many(["Zürich", "Zurich\x1b]0;x\x07\x9b"], [None, "\x1b[2J"])


def on_terminal(*arguments):
    master, terminal = pty.openpty()
    environment = {"TERM": "xterm", "PYTHONUTF8": "1", "PYTHONPATH": os.environ["PYTHONPATH"]}
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    with subprocess.Popen([*EDLSH, *arguments], env=environment, **streams):
        os.close(terminal)
        shown = b""
        # Linux reports the end of a terminal's output as an error.
        with suppress(OSError):
            while chunk := os.read(master, 65536):
                shown += chunk
    os.close(master)
    return shown.decode()


def loaded_after(code):
    script = f"import sys; {code}; print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return set(done.stderr.split())


def test_the_library_loads_nothing_of_the_command():
    assert not loaded_after("import edlsh_store") & {"click", "rich", "edlsh_store.cli"}


def test_a_search_loads_only_what_it_needs():
    loaded = loaded_after("from edlsh_store.cli import main; main(['search', 'ix', 'a', '-r1'])")
    assert "edlsh_store.cli.commands.search" in loaded
    assert not loaded & {"rich", "matplotlib", "edlsh_store.cli.reading.source"}


def test_a_terminal_gets_a_table_with_the_edits_marked():
    shown = on_terminal("search", "ix", "Zurich", "-r", "1")
    assert re.search(r"Z\x1b\[[\d;]+mü\x1b\[0mrich", shown)


@pytest.mark.parametrize("output_format", ["table", "tsv", "csv", "jsonl"])
def test_stored_controls_never_reach_a_terminal(output_format):
    shown = on_terminal("nearest", "ix", "x", "-k2", "--format", output_format)
    unstyled = re.sub(r"\x1b\[[\d;]*m", "", shown)
    assert "[2J" in unstyled
    assert not set(unstyled) & set("\x1b\x07\x9b")


def test_progress_shows_on_a_terminal_only():
    assert "Checking" in on_terminal("check", "ix")
    assert subprocess.run([*EDLSH, "check", "ix"], capture_output=True).stderr == b""


def test_a_terminal_is_not_waited_on_for_queries():
    assert "Give queries" in on_terminal("search", "ix", "-r", "1")


def test_a_warning_is_one_line(edlsh, monkeypatch):
    def open_with_warning(location, *, readonly, real=Index.open):
        warnings.warn("opened without locks", stacklevel=1)
        return real(location, readonly=readonly)

    monkeypatch.setattr(Index, "open", open_with_warning)
    assert edlsh("check", "ix").err == "edlsh: warning: opened without locks\n"


def test_an_ascii_locale_changes_nothing():
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [*EDLSH, "search", "ix", "Zürich".encode(), "-r", "0"]
    done = subprocess.run(command, capture_output=True, env=os.environ | locale)
    assert done.stdout.decode().splitlines()[1] == "Zürich\t0\tZürich\t0\t"


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*EDLSH, "export", "ix"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_ctrl_c_is_quiet_and_leaves_no_index():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(
        [*EDLSH, "add", "new", "-"],
        # A test run in the background would pass on an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **pipes,
    ) as process:
        # More than the head and a pipe's buffer: once it is written, the index exists.
        process.stdin.write((b"x" * 999 + b"\n") * 3600)
        process.stdin.flush()
        assert Path("new").exists()
        process.send_signal(signal.SIGINT)
        assert process.communicate() == (b"", b"")
    assert process.returncode == 130
    assert not Path("new").exists()
