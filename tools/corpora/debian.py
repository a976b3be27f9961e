"""The corpora that come from Debian packages."""

import gzip
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from tools.corpora.cache import MissingSourceError

_WORDS = Path("/usr/share/dict/american-english-insane")
_REFERENCE_GENES = Path("/usr/share/microbiomeutil-data/RESOURCES/rRNA16S.gold.fasta")
_GENE_DATABASE = Path("/usr/share/ncbi/data/Combined16SrRNA")
_DICTIONARY = Path("/usr/share/dictd/gcide.dict.dz")
_APT_HELPER = Path("/usr/lib/apt/apt-helper")
_READ_LENGTH = 100
_READ_STRIDE = 5

_MARKUP = re.compile(r"^ *\[[^][]*\] *$|\\[^\\\n]*\\|[{}]", re.MULTILINE)
"""GCIDE's lines that name a source, its pronunciations, and the braces around its links."""


def words() -> list[str]:
    return _installed(_WORDS, "wamerican-insane").read_text("utf-8").split("\n")


def paths() -> set[str]:
    found: set[str] = set()
    for contents in _contents_files():
        # apt chooses how its lists are compressed, and its helper reads them all.
        listing = subprocess.run(
            [_APT_HELPER, "cat-file", contents], capture_output=True, check=True
        )
        lines = listing.stdout.decode(errors="replace").split("\n")
        # The last column names the packages. A path may itself hold spaces.
        found.update(line.rsplit(maxsplit=1)[0] for line in lines if line)
    return found


def reads() -> Iterator[str]:
    fasta = _installed(_REFERENCE_GENES, "microbiomeutil-data").read_text("utf-8")
    for record in ("\n" + fasta).split("\n>")[1:]:
        gene = "".join(record.partition("\n")[2].split()).upper()
        for start in range(0, len(gene) - _READ_LENGTH + 1, _READ_STRIDE):
            yield gene[start : start + _READ_LENGTH]


def genes() -> list[str]:
    _installed(_GENE_DATABASE.with_suffix(".nsq"), "ncbi-rrna-data")
    if not shutil.which("blastdbcmd"):
        raise MissingSourceError("blastdbcmd is missing: run `apt-get install ncbi-blast+`")
    command = ["blastdbcmd", "-db", str(_GENE_DATABASE), "-entry", "all", "-outfmt", "%s"]
    return subprocess.check_output(command, text=True).split()


def prose() -> str:
    """Return the dictionary's entries, with their notes and quotations, as one line of ASCII."""
    text = gzip.decompress(_installed(_DICTIONARY, "dict-gcide").read_bytes())
    return " ".join(_MARKUP.sub("", text.decode("ascii", "ignore")).split()).replace(" ,", ",")


def _contents_files() -> list[str]:
    files = []
    if _APT_HELPER.exists():
        command = ["apt-get", "indextargets", "--format", "$(FILENAME)", "Identifier: Contents-deb"]
        files = subprocess.check_output(command, text=True).splitlines()
    if not files:
        raise MissingSourceError(
            "Debian's Contents index is missing: run `apt-get install apt-file && apt-file update`"
        )
    return files


def _installed(path: Path, package: str) -> Path:
    if not path.exists():
        raise MissingSourceError(f"{path} is missing: run `apt-get install {package}`")
    return path
