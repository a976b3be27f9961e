"""What needs a real process: imports, signals, pipes, locales and terminals."""

import os
import re
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

import edlsh_store
from edlsh_store import Index
from edlsh_store.cli import main

pty = pytest.importorskip("pty")

# What the installed script runs. It starts sooner than `python -m edlsh_store`.
EDLSH = [sys.executable, "-c", "import sys, _edlsh_launcher; sys.exit(_edlsh_launcher.main())"]


@pytest.fixture(autouse=True)
def names(_in_empty_directory, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(edlsh_store.__file__).parent.parent))
    with Index.create("ix") as index:
        index.add_many(["Zürich", "Zurich\x1b]0;x\x07\x9b"], [None, "\x1b[2J"])


@pytest.fixture
def on_terminal(monkeypatch):
    """Run the command in this process, with a real terminal for its three streams."""
    for name in ("NO_COLOR", "FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE", "COLUMNS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TERM", "xterm")

    def run(*arguments):
        master, terminal = pty.openpty()
        with ThreadPoolExecutor(1) as pool:
            shown = pool.submit(all_shown, master)
            with ExitStack() as streams, monkeypatch.context() as patch:
                streams.callback(os.close, terminal)
                for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
                    stream = streams.enter_context(
                        open(terminal, mode, 1, encoding="utf-8", closefd=False)
                    )
                    patch.setattr(sys, name, stream)
                main(arguments)
        return shown.result()

    return run


def all_shown(master):
    shown = b""
    # Linux reports the end of a terminal's output as an error.
    with suppress(OSError):
        while chunk := os.read(master, 65536):
            shown += chunk
    os.close(master)
    return shown.decode()


def test_the_library_loads_nothing_of_the_command_and_a_search_only_what_it_needs():
    script = (
        "import sys, edlsh_store; print(*sys.modules, file=sys.stderr); "
        "from edlsh_store.cli import main; main(['search', 'ix', 'a', '-r1']); "
        "print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    by_library, by_search = (set(line.split()) for line in done.stderr.decode().splitlines())
    assert not by_library & {"click", "rich", "edlsh_store.cli"}
    assert "edlsh_store.cli.commands.search" in by_search
    unneeded = {"rich", "matplotlib", "pyarrow", "xlsxwriter", "edlsh_store.cli.reading.source"}
    assert not by_search & unneeded


def test_a_terminal_gets_a_table_with_the_edits_marked(on_terminal):
    shown = on_terminal("search", "ix", "Zurich", "-r", "1")
    assert re.search(r"Z\x1b\[[\d;]+mü\x1b\[0mrich", shown)


@pytest.mark.parametrize("output_format", ["table", "tsv", "csv", "jsonl"])
def test_stored_controls_never_reach_a_terminal(on_terminal, output_format):
    shown = on_terminal("nearest", "ix", "x", "-k2", "--format", output_format)
    unstyled = re.sub(r"\x1b\[[\d;]*m", "", shown)
    assert "[2J" in unstyled
    assert not set(unstyled) & set("\x1b\x07\x9b")


def test_progress_shows_on_a_terminal_only(on_terminal, edlsh):
    assert "Checking" in on_terminal("check", "ix")
    assert edlsh("check", "ix").err == ""


def test_a_terminal_is_not_waited_on_for_queries(on_terminal):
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
