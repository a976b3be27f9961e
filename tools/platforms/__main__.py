"""Builds a wheel for each platform, installs it outside the checkout, and runs it there.

    python -m tools.platforms                                # everything, which takes hours
    python -m tools.platforms --only windows --steps demo    # a part
    python -m tools.platforms --only arm64 --steps suite -x tests/kernel    # the rest is pytest's

The platforms are Linux x86-64, the same with CPython 3.14, Linux ARM64 under qemu, and Windows
x86-64 under Wine. The steps are:

    demo        runs `edlsh demo`, and lists the vector loops that the wheel can use
    suite       runs the tests
    kills       kills a writer 200 times on each backend; except under qemu, beside a second writer
    exchange    has every platform read and write the indexes of all the others

It needs Debian on x86-64, but no privileges. Interpreters, emulators and a compiler come from
Debian's archive and from PyPI. They take 5 GB of ~/.cache/edlsh-store/platforms, and are fetched
once. The wheels are left in dist/.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from tools.lowest import PROJECT
from tools.platforms.base import Platform
from tools.platforms.linux import Arm, Linux, NewestPython
from tools.platforms.windows import Windows

PLATFORMS = {kind.name: kind for kind in (Linux, NewestPython, Windows, Arm)}
STEPS = "demo", "suite", "kills", "exchange"


def demo(platform: Platform) -> None:
    listing = "from edlsh_store import kernel; print(kernel.__file__, *kernel.supported())"
    platform.run("python", "-c", listing, cwd=platform.home)
    platform.run("edlsh", "demo", cwd=platform.home)


def suite(platform: Platform, pytest_arguments: list[str]) -> None:
    options = "--quiet", "-rfEs", "--numprocesses", "2", "--dist", "loadfile"
    platform.run("python", "-m", "pytest", *options, *pytest_arguments)


def kills(platform: Platform) -> None:
    beside = ["--second-writer"] if platform.has_robust_locks else []
    for backend in "lmdb", "sqlite":
        platform.run("python", "-m", "tools.crash", "--backend", backend, *beside)


def exchange(platforms: list[Platform]) -> None:
    def run(platform: Platform, action: str, directory: Path) -> None:
        print(f"{platform.name}: {action} {directory.name}", flush=True)
        platform.run("python", "-m", "tools.platforms.exchange", action, directory)

    with tempfile.TemporaryDirectory() as scratch:
        for maker in platforms:
            directory = Path(scratch, f"{maker.name} Ελλάδα 東京")
            run(maker, "create", directory)
            for visitor in *(other for other in platforms if other is not maker), maker:
                run(visitor, "visit", directory)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--only", action="append", choices=PLATFORMS)
    parser.add_argument("--steps", type=lambda names: names.split(","), default=STEPS)
    arguments, pytest_arguments = parser.parse_known_args()
    if unknown := set(arguments.steps) - set(STEPS):
        parser.error(f"there is no step {min(unknown)!r}; the steps are {','.join(STEPS)}")
    platforms = [PLATFORMS[name]() for name in dict.fromkeys(arguments.only or PLATFORMS)]
    (PROJECT / "dist").mkdir(exist_ok=True)
    failed = []

    def attempt(step: str, where: str, action: Callable[[], None]) -> None:
        if step in arguments.steps:
            print(f"== {step} on {where}", flush=True)
            try:
                action()
            except subprocess.CalledProcessError:
                failed.append(f"{step} on {where}")

    with ExitStack() as stack:
        for platform in platforms:
            print(f"== building for {platform.name}", flush=True)
            platform.set_up()
            stack.enter_context(platform.running())
            platform.install_project(PROJECT / "dist")
            attempt("demo", platform.name, partial(demo, platform))
            attempt("suite", platform.name, partial(suite, platform, pytest_arguments))
            attempt("kills", platform.name, partial(kills, platform))
        attempt("exchange", "all", partial(exchange, platforms))
    print(f"Failed: {', '.join(failed)}" if failed else "Every step passed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
