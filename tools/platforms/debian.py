"""Unpacks Debian's packages, of any release and architecture, into a directory of their own.

Nothing is installed, so this needs no privileges and leaves the system as it is.
"""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"


def unpack(root: Path, release: str, architecture: str, *packages: str) -> None:
    """Fill `root` with the packages and all that they depend on."""
    with _apt(release, architecture) as (state, apt_get):
        subprocess.run([*apt_get, "install", "--download-only", *packages], check=True)
        for package in sorted(state.glob("archives/*.deb")):
            subprocess.run(["dpkg-deb", "--extract", package, root], check=True)
    for link in root.rglob("*"):
        if link.is_symlink() and (target := link.readlink()).is_absolute():
            link.unlink()
            link.symlink_to(os.path.relpath(root / target.relative_to("/"), link.parent))
    if not (root / "lib").exists():
        (root / "lib").symlink_to("usr/lib")


def fetch_source(archive: Path, release: str, package: str) -> None:
    """Save the package's source, as its authors published it."""
    with _apt(release, "amd64", kind="deb-src") as (state, apt_get):
        subprocess.run([*apt_get, "source", "--download-only", package], cwd=state, check=True)
        [original] = (path for path in state.glob("*.orig.tar.*") if path.suffix != ".asc")
        shutil.move(original, archive)


@contextmanager
def _apt(release: str, architecture: str, kind: str = "deb") -> Iterator[tuple[Path, list[str]]]:
    """Yield a directory, and an apt-get that keeps its state there and finds nothing installed."""
    with TemporaryDirectory() as directory:
        state = Path(directory)
        for part in "lists/partial", "archives/partial", "empty":
            (state / part).mkdir(parents=True)
        (state / "status").touch()
        source = f"{kind} [signed-by={_KEYRING}] {_mirror()} {release} main\n"
        (state / "sources.list").write_text(source)
        options = {
            "APT::Architecture": architecture,
            "APT::Architectures": architecture,
            "APT::Install-Recommends": "false",
            "APT::Sandbox::User": "root",
            "Acquire::IndexTargets::deb::Contents-deb::DefaultEnabled": "false",
            "Debug::NoLocking": "true",
            "Dir::Cache": state,
            "Dir::State": state,
            "Dir::State::status": state / "status",
            "Dir::Etc::SourceList": state / "sources.list",
            "Dir::Etc::SourceParts": state / "empty",
        }
        apt_get = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in options.items())]
        subprocess.run([*apt_get, "--error-on=any", "update"], check=True)
        yield state, apt_get


def _mirror() -> str:
    """Return where this system gets Debian's packages."""
    listing = "apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"
    mirrors = subprocess.check_output(listing, text=True).split()
    if not mirrors:
        raise SystemExit("this needs a Debian system, on which `apt-get update` has been run")
    return mirrors[0]
