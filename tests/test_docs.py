"""Runs the examples of the README and docs/, and follows their links.

A page's `python` blocks run as one script, and its `console` blocks as one shell session in which
`...` stands for any output. A block after `<!-- file: path -->` must equal that file. `sh` blocks
install things or run for minutes; the tools that they name have tests of their own.
"""

import os
import re
import runpy
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.thrift import THRIFTY_DASK

PROJECT = Path(__file__).parent.parent
PAGES = [PROJECT / "README.md", PROJECT / "CHANGELOG.md", *sorted(PROJECT.glob("docs/*.md"))]
BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)

THRIFT = {
    "OPENBLAS_NUM_THREADS": "1",
    **{
        "DASK_" + name.upper().replace(".", "__").replace("-", "_"): str(value)
        for name, value in THRIFTY_DASK.items()
    },
}


def blocks(page, language):
    found = BLOCK.findall(page.read_text("utf-8"))
    return [body for file, kind, body in found if kind == language and not file]


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def run(command, directory):
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    done = subprocess.run(
        command,
        cwd=directory,
        env=os.environ | THRIFT | {"PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, f"{command}\n{done.stderr}"
    return done.stdout


@pages_with("python")
def test_python_examples(page, tmp_path):
    script = tmp_path / "example.py"
    script.write_text("\n".join(blocks(page, "python")), "utf-8")
    run([sys.executable, script], tmp_path)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no POSIX shell")
@pages_with("console")
def test_console_examples(page, tmp_path):
    for entry in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.MULTILINE)[1:]:
        command, _, shown = entry.partition("\n")
        pattern = ".*".join(map(re.escape, shown.strip().split("...")))
        printed = run(["bash", "-o", "pipefail", "-c", command], tmp_path)
        assert re.fullmatch(pattern, printed.strip(), re.DOTALL), f"{command}\n{printed}"


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
@pages_with("sh")
def test_shell_examples_name_real_tools(page, monkeypatch, capsys):
    text = "".join(blocks(page, "sh"))
    modules = set(re.findall(r"-m (tools\.[\w.]+)", text))
    if os.name == "nt":
        modules.discard("tools.picture")  # Windows has no pseudo-terminal for it to draw.
    for module in sorted(modules):
        monkeypatch.setattr(sys, "argv", [module, "--help"])
        with pytest.raises(SystemExit, match=r"^0$"):
            runpy.run_module(module, run_name="__main__")
        usage = capsys.readouterr().out
        for flag in re.findall(rf"-m {re.escape(module)} (--[\w-]+)", text):
            assert flag in usage
    for path in re.findall(r"\b(?:tools|docs)/[\w./-]+", text):
        assert (PROJECT / path).exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_listings_and_links(page):
    text = page.read_text("utf-8")
    for file, kind, body in BLOCK.findall(text):
        if file:
            assert body == (PROJECT / file).read_text("utf-8")
        else:
            assert kind in ("python", "console", "sh", "text", "json")
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", BLOCK.sub("", text)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
