"""What the benchmark reads from the system. Memory figures need Linux."""

import os
import platform
from importlib import metadata
from pathlib import Path

_PACKAGES = (
    "edlsh-store",
    "dask",
    "liblevenshtein",
    "lmdb",
    "rapidfuzz",
    "symscan",
    "symspellpy",
    "tantivy",
)


def describe() -> dict[str, str]:
    """Return the hardware and the versions that a run's figures belong to."""
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return {
        "CPU": _field("/proc/cpuinfo", "model name") or platform.machine(),
        "cores": str(len(os.sched_getaffinity(0))),
        "memory": f"{memory / 2**30:.0f} GiB",
        "system": f"{platform.system()} {platform.machine()}",
        "Python": platform.python_version(),
        **{package: _version(package) for package in _PACKAGES},
    }


def private_bytes(pid: int | str = "self") -> int:
    """Return a process's resident anonymous memory, which leaves out mapped files."""
    kibibytes = _field(f"/proc/{pid}/status", "RssAnon")
    return 1024 * int(kibibytes.split()[0]) if kibibytes else 0


def directory_bytes(directory: Path) -> int:
    return sum(path.stat().st_size for path in directory.rglob("*") if path.is_file())


def _field(path: str, name: str) -> str | None:
    for line in Path(path).read_text().splitlines():
        key, _, value = line.partition(":")
        if key.strip() == name:
            return value.strip()
    return None


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"
