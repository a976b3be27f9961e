"""What the benchmark reads from the system. Memory figures need Linux."""

import ctypes
import mmap
import os
import platform
from importlib import metadata
from pathlib import Path

import numpy as np

_PACKAGES = (
    "ahocorasick-rs",
    "dask",
    "edlib",
    "lmdb",
    "rapidfuzz",
    "sassy-rs",
    "scikit-learn",
    "string-grouper",
    "symscan",
    "symspellpy",
    "tantivy",
    "umi_tools",
)


def describe() -> dict[str, str]:
    """Return the hardware and the versions that a run's figures belong to."""
    from edlsh_store import __version__

    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return {
        "CPU": _field("/proc/cpuinfo", "model name") or platform.machine(),
        "cores": str(len(os.sched_getaffinity(0))),
        "memory": f"{memory / 2**30:.0f} GiB",
        "system": f"{platform.system()} {platform.machine()}",
        "Python": platform.python_version(),
        "edlsh-store": __version__,
        **{package: _version(package) for package in _PACKAGES},
    }


def private_bytes(pid: int | str = "self") -> int:
    """Return a process's resident anonymous memory, which leaves out mapped files."""
    return _status_bytes(pid, "RssAnon")


def reset_peak_bytes() -> int:
    """Lower this process's peak of resident memory to its present size, and return that."""
    Path("/proc/self/clear_refs").write_text("5")
    return peak_bytes()


def peak_bytes() -> int:
    return _status_bytes("self", "VmHWM")


def directory_bytes(directory: Path) -> int:
    return sum(path.stat().st_size for path in _files(directory))


def evict(directory: Path) -> None:
    """Drop a directory's files from the page cache, but for pages that a process has mapped."""
    for path in _files(directory):
        with path.open("rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def cache(directory: Path) -> None:
    """Read a directory's files into the page cache."""
    block = bytearray(1 << 20)
    for path in _files(directory):
        with path.open("rb", buffering=0) as file:
            while file.readinto(block):
                pass


def cached_bytes(directory: Path) -> int:
    """Return how much of a directory's files is in the page cache, without reading them."""
    mincore, pages = ctypes.CDLL(None, use_errno=True).mincore, 0
    mincore.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_void_p
    for path in _files(directory):
        if size := path.stat().st_size:
            mapped = np.memmap(path, mode="r")
            flags = np.zeros(-(-size // mmap.PAGESIZE), np.uint8)
            if mincore(mapped.ctypes.data, size, flags.ctypes.data):
                raise OSError(ctypes.get_errno(), f"mincore failed on {path}")
            pages += int(np.count_nonzero(flags & 1))
    return pages * mmap.PAGESIZE


def _files(directory: Path) -> list[Path]:
    return [path for path in directory.rglob("*") if path.is_file()]


def _status_bytes(pid: int | str, name: str) -> int:
    kibibytes = _field(f"/proc/{pid}/status", name)
    return 1024 * int(kibibytes.split()[0]) if kibibytes else 0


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
