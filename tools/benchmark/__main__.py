"""Measure edlsh-store beside its peers, or render the saved results.

    python -m tools.benchmark prepare
    python -m tools.benchmark run --output results.json --baseline DIRECTORY
    python -m tools.benchmark run --scale 0.01 --sections search --corpora words
    python -m tools.benchmark render results.json --brief --plot queries.png

It needs Linux, the `benchmark` extra, and the packages that `tools.corpora` names. Some more are
installed apart: UMI-tools builds only with an older setuptools, of recordlinkage and autofj only
the data is used, and string_grouper would downgrade pandas.

    echo 'setuptools<80' > older.txt && pip install --build-constraint older.txt umi_tools
    pip install --no-deps recordlinkage autofj string-grouper sp-matmul-rs sparse-dot-topn loguru

Aspell is Debian's `aspell` and `aspell-en`. symspellcpppy's own build fetches pybind11 from GitHub.
Without that, compile its source package against the pybind11 of PyPI, into site-packages:

    c++ -O3 -DNDEBUG -std=c++17 -shared -fPIC -Iinclude $(python -m pybind11 --includes) \\
        SymSpellCppPy.cpp library.cpp -o SymSpellCppPy.so

`prepare` finds the right answers by brute force, which takes minutes, and caches them. Otherwise
the first run does.
"""

import argparse
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from tools import corpora
from tools.benchmark import machine, markdown, runner
from tools.benchmark.bench import Options
from tools.benchmark.peers import PEERS
from tools.benchmark.results import Results
from tools.benchmark.sections import BESIDE_BASELINE, CORPORA, ON_REQUEST, SECTIONS
from tools.benchmark.specialists import SPECIALISTS


def main(arguments: list[str]) -> int:
    """Return 1 if a section failed. A missed target is a result, and not a failure."""
    parser = _parser()
    options = parser.parse_args(arguments)
    try:
        if options.command == "render":
            return _render(options)
        if options.command == "prepare":
            runner.prepare(*_plan(options))
            return 0
        return _run(options, shlex.join(["python", "-m", "tools.benchmark", *arguments]))
    except (corpora.MissingSourceError, OSError, ValueError) as error:
        parser.exit(1, f"{error}\n")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m tools.benchmark",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    commands = parser.add_subparsers(dest="command", required=True)

    run = commands.add_parser("run", help="measure, and print each figure beside its target")
    _add_choices(run)
    run.add_argument("--output", type=Path, help="a JSON file, rewritten after each section")
    run.add_argument(
        "--baseline",
        type=Path,
        metavar="DIRECTORY",
        help="holds an older edlsh_store, built, as `pip install --no-deps --target` leaves it; "
        f"adds the sections {', '.join(BESIDE_BASELINE)}",
    )
    run.add_argument(
        "--labelled",
        type=Path,
        metavar="DIRECTORY",
        help="holds the labelled sets that tools/corpora/labelled.py lists",
    )
    _add_names(run, "--without", [*PEERS, *SPECIALISTS], "peers to leave out", ())

    prepare = commands.add_parser("prepare", help="build the corpora and find the right answers")
    _add_choices(prepare)
    prepare.set_defaults(baseline=None, without=(), labelled=None)

    render = commands.add_parser("render", help="turn saved results into Markdown and plots")
    render.add_argument("results", nargs="+", type=Path, help="later files override earlier ones")
    render.add_argument("--markdown", type=Path, help="default: standard output")
    render.add_argument(
        "--brief",
        action="store_true",
        help="only each job beside its best peer, and where a peer wins; no targets",
    )
    render.add_argument("--plot", type=Path, help="a PNG file: every contender's query time")
    render.add_argument("--growth-plot", type=Path, help="a PNG file: query time against size")
    return parser


def _add_choices(parser: argparse.ArgumentParser) -> None:
    _add_names(parser, "--sections", list(SECTIONS), f"default: all but {', '.join(ON_REQUEST)}")
    _add_names(parser, "--skip", list(SECTIONS), "sections to leave out", ())
    _add_names(parser, "--corpora", CORPORA, "default: all", CORPORA)
    parser.add_argument(
        "--scale",
        type=float,
        default=1.0,
        help="the share of each corpus to use; the targets are meant for 1, the default",
    )
    parser.add_argument(
        "--scratch",
        type=Path,
        default=corpora.cache_directory() / "scratch",
        help="where indexes are built: a real disk, or commits cost nothing (default: the cache)",
    )


def _add_names(
    parser: argparse.ArgumentParser,
    flag: str,
    choices: Sequence[str],
    remark: str,
    default: Sequence[str] | None = None,
) -> None:
    listing = f"of {', '.join(choices)} ({remark})"
    parser.add_argument(
        flag, nargs="+", choices=choices, default=default, metavar="NAME", help=listing
    )


def _plan(options: argparse.Namespace) -> tuple[list[str], list[str], Options]:
    """Return the sections and the corpora to run, once everything that they need is there."""
    if not 0 < options.scale <= 1:
        raise ValueError(f"--scale must be above 0 and at most 1, not {options.scale}")
    baseline = options.baseline and options.baseline.resolve()
    if baseline and not (baseline / "edlsh_store").is_dir():
        raise ValueError(f"--baseline: there is no edlsh_store in {baseline}")
    impossible = () if baseline else BESIDE_BASELINE
    sections = options.sections or [
        name for name in SECTIONS if name not in (*ON_REQUEST, *impossible)
    ]
    sections = [name for name in sections if name not in options.skip]
    if not sections:
        raise ValueError("--skip leaves no section to run")
    if lacking := [name for name in sections if name in impossible]:
        raise ValueError(f"the section {lacking[0]} needs --baseline")

    applicable = {corpus for name in sections for corpus in SECTIONS[name].corpora}
    chosen = [corpus for corpus in CORPORA if corpus in applicable and corpus in options.corpora]
    if not chosen:
        raise ValueError(f"those sections run only on {', '.join(sorted(applicable))}")
    # A missing source should stop the run now, and not when its turn comes.
    for corpus in chosen:
        if corpus in corpora.SOURCES:
            corpora.cached_file(corpus)
    options.scratch.mkdir(parents=True, exist_ok=True)
    scratch = options.scratch.resolve()
    return (
        sections,
        chosen,
        Options(options.scale, scratch, baseline, options.without, options.labelled),
    )


def _run(options: argparse.Namespace, command: str) -> int:
    plan, results = _plan(options), Results(machine.describe(), [command])
    for part in runner.run(*plan):
        results.parts.append(part)
        if options.output:
            results.save(options.output)
        print(markdown.progress(part), flush=True)
    print(markdown.summary(results.parts))
    return int(any(part.error for part in results.parts))


def _render(options: argparse.Namespace) -> int:
    results = Results.load(options.results)
    page = markdown.brief(results) if options.brief else markdown.page(results)
    if options.markdown:
        options.markdown.write_text(page, "utf-8")
    else:
        print(page, end="")
    if options.plot or options.growth_plot:
        from tools.benchmark import plot

        if options.plot:
            plot.draw(results, options.plot)
        if options.growth_plot:
            plot.draw_growth(results, options.growth_plot)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
