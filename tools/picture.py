"""Runs some commands on a terminal 80 columns wide, and draws what they print. Needs Unix.

python -m tools.picture docs/terminal.svg
"""

import argparse
import io
import os
import pty
import subprocess
import sysconfig
import tempfile
from contextlib import suppress
from pathlib import Path

from rich.console import Console
from rich.text import Text

_COLUMNS = 80
_FILES = {
    "words.txt": "the 23135851162\ntech 93401669\nreceive 88328938\nrelieve 3018810\n",
    "orders.csv": 'order,name\n007,Jon Smith\n008,"Muller, Anna"\n',
    "customers.csv": "name,city\nAnna Müller,Bern\nJohn Smith,Leeds\n",
    "tale.txt": "It was the best of times, it was the worst of times, it was…",
}
_PREPARATION = (
    "edlsh add words.idx words.txt --input-format counts --weight-field count --metric osa",
    "edlsh add books.idx tale.txt --input-format document --substrings",
)
_SHOWN = (
    "edlsh nearest words.idx teh recieve",
    "edlsh link orders.csv customers.csv --on name",
    "edlsh find books.idx 'wurst of' -r 1 --context 4",
)
# Rich's own template would fetch a font from the network.
_TEMPLATE = """<svg viewBox="0 0 {width} {height}" xmlns="http://www.w3.org/2000/svg"
xml:space="preserve">
<style>
.{unique_id}-matrix {{ font: {char_height}px "DejaVu Sans Mono", Menlo, Consolas, monospace }}
{styles}
</style>
<defs>{lines}</defs>
{chrome}
<g transform="translate({terminal_x}, {terminal_y})">
{backgrounds}
<g class="{unique_id}-matrix">{matrix}</g>
</g>
</svg>
"""


def _printed(command: str, directory: str) -> str:
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "COLUMNS": str(_COLUMNS), "TERM": "xterm-256color"}
    ours, theirs = pty.openpty()
    subprocess.run(command, shell=True, cwd=directory, env=environment, stdout=theirs, check=True)
    os.close(theirs)
    printed = b""
    # Linux reports the end of a terminal's output as an error.
    with open(ours, "rb", buffering=0) as terminal, suppress(OSError):
        while block := terminal.read(4096):
            printed += block
    return printed.decode().replace("\r\n", "\n").rstrip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="an SVG file")
    output = parser.parse_args().output
    console = Console(record=True, width=_COLUMNS, file=io.StringIO())
    with tempfile.TemporaryDirectory() as directory:
        for name, content in _FILES.items():
            Path(directory, name).write_text(content, "utf-8")
        for command in _PREPARATION:
            _printed(command, directory)
        for command in _SHOWN:
            console.print(Text.assemble("\n" * (command != _SHOWN[0]), ("$ ", "green"), command))
            console.print(Text.from_ansi(_printed(command, directory)))
    output.write_text(console.export_svg(title="", code_format=_TEMPLATE, unique_id="t"), "utf-8")


if __name__ == "__main__":
    main()
