"""Measure edlsh-store beside its peers, or render the saved results.

    python -m tools.benchmark run --output results.json
    python -m tools.benchmark run --scale 0.01 --sections search --corpora words
    python -m tools.benchmark render results.json --markdown tables.md --plot queries.png

It needs Linux, the `benchmark` extra, and the packages that `tools.corpora` names. The first run
also finds the right answers by brute force, which takes minutes and is then cached.
"""

import argparse
import shlex
import sys
from pathlib import Path

from tools import corpora
from tools.benchmark import machine, markdown, runner
from tools.benchmark.results import Results
from tools.benchmark.sections import SECTIONS

_CORPORA = (*corpora.NAMES, corpora.ALL_PATHS)


def main(arguments: list[str]) -> int:
    """Return 1 if a section failed. A missed target is a result, and not a failure."""
    parser = _parser()
    options = parser.parse_args(arguments)
    try:
        if options.command == "render":
            return _render(options)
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
    for flag, choices in (("--sections", tuple(SECTIONS)), ("--corpora", _CORPORA)):
        listing = f"of {', '.join(choices)} (default: all)"
        run.add_argument(
            flag, nargs="+", choices=choices, default=choices, metavar="NAME", help=listing
        )
    run.add_argument(
        "--scale",
        type=float,
        default=1.0,
        help="the share of each corpus to use; the targets are meant for 1, the default",
    )
    run.add_argument("--output", type=Path, help="a JSON file, rewritten after each section")
    run.add_argument(
        "--scratch",
        type=Path,
        default=corpora.cache_directory() / "scratch",
        help="where indexes are built: a real disk, or commits cost nothing (default: the cache)",
    )

    render = commands.add_parser("render", help="turn saved results into Markdown and a plot")
    render.add_argument("results", nargs="+", type=Path, help="later files override earlier ones")
    render.add_argument("--markdown", type=Path, help="default: standard output")
    render.add_argument("--plot", type=Path, help="a PNG file")
    return parser


def _run(options: argparse.Namespace, command: str) -> int:
    if not 0 < options.scale <= 1:
        raise ValueError(f"--scale must be above 0 and at most 1, not {options.scale}")
    applicable = {corpus for name in options.sections for corpus in SECTIONS[name].corpora}
    chosen = [corpus for corpus in _CORPORA if corpus in applicable and corpus in options.corpora]
    if not chosen:
        raise ValueError(f"those sections run only on {', '.join(sorted(applicable))}")
    # A missing source should stop the run now, and not when its turn comes.
    for corpus in chosen:
        corpora.cached_file(corpus)
    options.scratch.mkdir(parents=True, exist_ok=True)

    results = Results(machine.describe(), [command])
    for part in runner.run(options.sections, chosen, options.scale, options.scratch.resolve()):
        print(markdown.progress(part), flush=True)
        results.parts.append(part)
        if options.output:
            results.save(options.output)
    print(markdown.summary(results.parts))
    return int(any(part.error for part in results.parts))


def _render(options: argparse.Namespace) -> int:
    results = Results.load(options.results)
    if options.markdown:
        options.markdown.write_text(markdown.page(results), "utf-8")
    else:
        print(markdown.page(results), end="")
    if options.plot:
        from tools.benchmark import plot

        plot.draw(results, options.plot)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
