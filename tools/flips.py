"""Flips single bits in an index's files, and holds `edlsh check` to its verdict. Needs fork.

    python -m tools.flips --flips 1000 --backend lmdb

Each flip is made in a fresh copy of one index, most of them in the backend's own structure. The
command must either refuse the copy in one line, or pass it. A copy that passes must then take more
writes and hold exactly the right records. Half of the SQLite copies are as a killed writer left
them, with a log. Damage to the last commit in a log looks like a commit that a crash cut short, so
losing just that commit is counted apart.
"""

import argparse
import faulthandler
import io
import multiprocessing
import os
import random
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from edlsh_store import Index, cli
from tools.flips_aim import Target, targets
from tools.workload import related_texts, small_limits

REFUSED, HARMLESS, LAST_COMMIT = "refused", "harmless", "lost the log's last commit"

_TEXTS = related_texts(0, 1500)
_FIRST_TEXTS = 1200
_PATIENCE = 60.0

Records = dict[int, tuple[str, object]]

_left_open: list[Index] = []


class Sample(NamedTuple):
    directory: Path
    records: Records
    before_last_commit: Records


@dataclass
class Report:
    outcomes: Counter[tuple[str, str]] = field(default_factory=Counter)
    """Counts by what was aimed at, and what came of it."""
    failures: list[str] = field(default_factory=list)


def run(backend: str, flips: int, seed: int = 0) -> Report:
    report, rng = Report(), random.Random(seed)
    with tempfile.TemporaryDirectory() as directory:
        endings = ["closed", "killed"] if backend == "sqlite" else ["closed"]
        samples = [
            _sample(backend, Path(directory, ending), ending == "killed") for ending in endings
        ]
        aims = [targets(sample.directory) for sample in samples]
        copy = Path(directory, "copy")
        url = f"{backend}://{copy}/index"
        # This also loads the command, once for all children.
        shutil.copytree(samples[0].directory, copy)
        if _check(url) != (0, ""):
            report.failures.append("the undamaged index fails its check")
        for number in range(flips):
            sample, choices = samples[number % len(samples)], aims[number % len(samples)]
            shutil.rmtree(copy)
            shutil.copytree(sample.directory, copy)
            target = rng.choice(choices)
            offset, bit = rng.choice(rng.choice(target.ranges)), rng.randrange(8)
            flip(copy / target.file, offset, bit)
            outcome = _in_child(_judge, url, sample, target, offset)
            if outcome in (REFUSED, HARMLESS, LAST_COMMIT):
                report.outcomes[target.name, outcome] += 1
            else:
                place = f"{target.name}, bit {bit} of byte {offset} of {target.file}"
                report.failures.append(f"flip {number} ({place}): {outcome}")
    return report


def flip(file: Path, offset: int, bit: int) -> None:
    with file.open("r+b") as opened:
        opened.seek(offset)
        (byte,) = opened.read(1)
        opened.seek(offset)
        opened.write(bytes([byte ^ 1 << bit]))


def _sample(backend: str, directory: Path, is_killed: bool) -> Sample:
    """Build an index with deep trees, large blobs, deleted records and free pages."""

    @small_limits(scanned_rows=8, part_rows=20, stage_bytes=1 << 20)
    def build() -> tuple[Records, Records]:
        url, records = f"{backend}://{directory}/index", Records()
        with Index.create(url, seed=1) as index:
            _write(index, records, _TEXTS[:_FIRST_TEXTS], batch=150)
        index = Index.open(url)
        _write(index, records, _TEXTS[:6], batch=2)
        before = dict(records)
        records[index.add("the last commit")] = "the last commit", None
        if is_killed:
            _left_open.append(index)
        else:
            index.close()
        return records, before

    built = _in_child(build)
    if isinstance(built, str):
        raise RuntimeError(f"cannot build an index: {built}")
    return Sample(directory, *built)


def _write(index: Index, records: Records, texts: list[str], batch: int) -> None:
    for start in range(0, len(texts), batch):
        added = texts[start : start + batch]
        payloads = [text * (300 if len(text) == 7 else 1) for text in added]
        ids = map(int, index.add_many(added, payloads))
        records.update(zip(ids, zip(added, payloads, strict=True), strict=True))
        doomed = sorted(records)[start % 7 :: 29]
        index.delete_many(doomed)
        for id in doomed:
            del records[id]


def _check(url: str) -> tuple[int, str]:
    complaint = io.StringIO()
    with redirect_stdout(io.StringIO()), redirect_stderr(complaint):
        return cli.main(["check", url]), complaint.getvalue()


def _judge(url: str, sample: Sample, target: Target, offset: int) -> str:
    code, complaint = _check(url)
    if code:
        is_tidy = code == 1 and "error: " in complaint and complaint.count("\n") == 1
        return REFUSED if is_tidy else f"check gave status {code} and {complaint!r}"
    with Index.open(url) as index:
        is_excused = offset in target.undetectable and _held(index) == sample.before_last_commit
        records = dict(sample.before_last_commit if is_excused else sample.records)
        _write(index, records, _TEXTS[_FIRST_TEXTS:], batch=30)
        if _held(index) != records:
            return "check passed, but records are wrong or lost"
        for id, (text, _) in list(records.items())[::50]:
            if id not in [match.id for match in index.search(text, 1, recall=1.0)]:
                return "check passed, but a search misses a record"
        index.check()
    return LAST_COMMIT if is_excused else HARMLESS


def _held(index: Index) -> Records:
    return {record.id: (record.text, record.payload) for record in index}


def _in_child(function: Callable[..., Any], *arguments: object) -> Any:
    """Return the function's result, or a description of how it failed."""

    def answer(connection: Connection) -> None:
        # A crash is one line of the report.
        faulthandler.disable()
        try:
            connection.send(function(*arguments))
        except Exception as error:
            connection.send(f"raised {error!r}")
        # No clean-up, so that whatever is still open stays as a killed process would leave it.
        os._exit(0)

    ours, theirs = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=answer, args=[theirs])
    child.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(_PATIENCE) else "hung"
    except EOFError:
        child.join()
        return f"crashed with status {child.exitcode}"
    finally:
        child.kill()
        child.join()
        ours.close()


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--flips", type=int, default=1000)
    parser.add_argument("--backend", choices=["lmdb", "sqlite"], default="lmdb")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args(argv)
    if arguments.flips < 1:
        parser.error("--flips must be at least 1")
    report = run(arguments.backend, arguments.flips, arguments.seed)
    for (aim, outcome), count in sorted(report.outcomes.items()):
        print(f"{count:5}  {aim}: {outcome}")
    for failure in report.failures:
        print(f"FAILED {failure}")
    print(f"{len(report.failures)} failures" if report.failures else "PASSED")
    return 1 if report.failures else 0


if __name__ == "__main__":
    sys.exit(main())
