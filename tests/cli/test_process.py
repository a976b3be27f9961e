"""What needs a real process: imports, signals, pipes, locales and terminals."""

import io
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
from edlsh_store.cli import main
from tests.cli.conftest import save
from tests.cli.test_packed_files import with_openpyxl

# What the installed script runs. It starts sooner than `python -m edlsh_store`.
EDLSH = [sys.executable, "-c", "import sys, _edlsh_launcher; sys.exit(_edlsh_launcher.main())"]


@pytest.fixture(autouse=True)
def names(_in_empty_directory, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(edlsh_store.__file__).parent.parent))
    with Index.create("ix") as index:
        index.add_many(["Zürich", "Zurich\x1b]0;x\x07\x9b"], [None, "\x1b[2J"])


@pytest.fixture
def on_terminal(monkeypatch):
    """Run the command in this process, with one terminal for its three streams."""
    for name in ("NO_COLOR", "FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE", "COLUMNS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TERM", "xterm")

    def run(*arguments):
        with monkeypatch.context() as patch:
            screen = Screen()
            terminal = io.TextIOWrapper(screen, "utf-8", write_through=True)
            for name in ("stdin", "stdout", "stderr"):
                patch.setattr(sys, name, terminal)
            main(arguments)
        return screen.getvalue().decode()

    return run


class Screen(io.BytesIO):
    def isatty(self):
        return True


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


@pytest.mark.skipif(os.name == "nt", reason="Windows has no os.openpty")
def test_a_real_terminal_is_known_as_one():
    screen, terminal = os.openpty()
    with open(screen, "rb", 0) as shown, open(terminal, "wb") as stdout:
        subprocess.run([*EDLSH, "get", "ix", "0"], stdout=stdout, check=True)
        assert b"\t" not in shown.read(1000)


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


def test_a_program_gets_the_same_bytes_in_any_locale():
    locale = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [*EDLSH, "search", "ix", "Zürich", "東京", "-r", "0", "--unmatched"]
    done = subprocess.run([*command, "--show", "query,text"], capture_output=True, env=locale)
    assert done.stdout.decode() == "query\ttext\nZürich\tZürich\n東京\t\n"
    piped = "名,Zürich\x1a\r\n1,2\r\n".encode()
    command = [*EDLSH, "dedupe", "-", "--on", "Имя"]
    done = subprocess.run(command, input=piped, capture_output=True, env=locale)
    assert (
        "no column is called 'Имя'; pass --on with one of '名', 'Zürich\\x1a'"
        in done.stderr.decode()
    )
    assert done.stderr.endswith(b")\n")


def test_a_query_is_never_expanded(monkeypatch):
    save("whats", "")
    monkeypatch.setenv("NAME", "expanded")
    queries = ["what?", "*", "~", "~x", "%NAME%", "$NAME", "a\\b"]
    command = [*EDLSH, "nearest", "ix", *queries, "--show", "query"]
    assert subprocess.check_output(command).decode().split() == ["query", *queries]


def test_a_workbook_may_come_through_a_pipe():
    content = with_openpyxl(Sheet=[["name"], ["Ann"]])
    done = subprocess.run(
        [*EDLSH, "add", "new", "-", "--column", "name"], input=content, capture_output=True
    )
    assert (done.stdout, done.stderr) == (b"Added 1 string; new holds 1.\n", b"")


def test_the_null_device_is_no_terminal(edlsh):
    command = [*EDLSH, "search", "ix", "-r", "0"]
    nothing = dict.fromkeys(("stdin", "stdout"), subprocess.DEVNULL)
    done = subprocess.run(command, stderr=subprocess.PIPE, **nothing)
    assert (done.returncode, done.stderr) == (0, b"edlsh: no queries\n")
    assert edlsh("search", "ix", "Bern", "-r", 0, "-o", os.devnull) == (0, "", "")
    assert os.listdir() == ["ix"]


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*EDLSH, "export", "ix"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


# Windows has no signal to send to one process. A key reaches all that share a console.
PRESSING = """
import ctypes, os, signal, sys, threading, time, _edlsh_launcher
def press():
    while not os.path.exists("pressed"):
        time.sleep(0.01)
    if {stop} == signal.SIGINT:
        ctypes.windll.kernel32.GenerateConsoleCtrlEvent(signal.CTRL_C_EVENT, 0)
    else:
        # Wine does not deliver Ctrl-Break.
        signal.raise_signal({stop})
ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
threading.Thread(target=press, daemon=True).start()
sys.exit(_edlsh_launcher.main())
"""
OTHER_STOP = (signal.SIGBREAK, 130) if os.name == "nt" else (signal.SIGTERM, -signal.SIGTERM)


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGINT, 130), OTHER_STOP])
@pytest.mark.parametrize("command", ["add made/ix -", "search ix -r 0 -o made/out.csv"])
def test_a_stopped_command_is_quiet_and_leaves_nothing(command, stop, code):
    os.mkdir("made")
    if os.name == "nt":
        program = [sys.executable, "-c", PRESSING.format(stop=int(stop))]
        start = {"creationflags": subprocess.CREATE_NO_WINDOW}
    else:
        # A test run in the background would pass on an ignored SIGINT.
        program, start = EDLSH, {"preexec_fn": lambda: signal.signal(stop, signal.SIG_DFL)}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    lines = (b"x" * 999 + b"\n") * 100
    with subprocess.Popen([*program, *command.split()], 0, **start, **pipes) as process:
        # More than the head and a pipe's buffer: once it is written, the work has begun.
        process.stdin.writelines([lines] * 36)
        assert os.listdir("made")
        if os.name == "nt":
            save("pressed", "")
            # A key does not end the wait for a pipe there.
            with suppress(OSError):
                while process.poll() is None:
                    process.stdin.write(lines)
        else:
            process.send_signal(stop)
        assert process.communicate() == (b"", b"")
    assert process.returncode == code
    assert os.listdir("made") == []
