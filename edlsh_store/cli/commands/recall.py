import random
from importlib.util import find_spec
from itertools import count, islice
from pathlib import Path

import click

from edlsh_store import Index
from edlsh_store.cli.flags import common, matching
from edlsh_store.cli.flags.bundles import Keywords, bundle
from edlsh_store.cli.flags.queries import query_file
from edlsh_store.cli.flags.reading import reading
from edlsh_store.cli.jobs.measuring import Measurement, measure, misspell, sample_texts
from edlsh_store.cli.reading.model import ReadOptions
from edlsh_store.cli.reading.source import Source
from edlsh_store.cli.wording import counted, needs_library
from edlsh_store.cli.writing.output import Output
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.schema import result_columns
from edlsh_store.cli.writing.terminal import note, visible

_PLOT_EXTENSIONS = (".png", ".svg", ".pdf")


def _check_plot(context: click.Context, param: click.Parameter, path: str | None) -> str | None:
    """Fail before the measurement, which may take minutes."""
    if path is None:
        return None
    if Path(path).suffix.lower() not in _PLOT_EXTENSIONS:
        raise click.BadParameter(f"the name must end in one of {', '.join(_PLOT_EXTENSIONS)}")
    if not Path(path).parent.is_dir():
        raise click.BadParameter(f"there is no directory {Path(path).parent}")
    if find_spec("matplotlib") is None:
        raise click.ClickException(needs_library("--plot", "matplotlib"))
    return path


@click.command(short_help="Measure recall and speed against the exact answer.")
@common.index
@click.option(
    "-r",
    "--radius",
    "radii",
    type=click.IntRange(0),
    multiple=True,
    metavar="N",
    help="A radius to measure; repeatable. Default: 1 to the index's max radius.",
)
@click.option(
    "--sample",
    type=click.IntRange(1),
    default=200,
    metavar="N",
    help="The most queries for each radius. Default: 200.",
)
@click.option(
    "--plot", metavar="FILE", callback=_check_plot, help="Draw the results as PNG, SVG or PDF."
)
@bundle("keywords", matching.METRIC, matching.WHERE, matching.RECALL)
@common.output
@query_file
@reading
def recall(
    location: str,
    radii: tuple[int, ...],
    sample: int,
    plot: str | None,
    keywords: Keywords,
    output: Output,
    query_file: str | None,
    read_options: ReadOptions,
) -> None:
    """Measure, for each radius, the share of the true matches that a search of INDEX finds.

    The queries are stored strings with as many random edits as the radius, the same ones on every
    run, or the first ones of --queries. Times are medians.
    """
    if query_file is None and read_options != ReadOptions():
        raise click.UsageError("The flags for reading files need --queries")
    generator = random.Random(0)
    with Index.open(location, readonly=True) as index, index.snapshot():
        if not len(index):
            raise click.ClickException(f"{location} holds no strings to measure with")
        chosen = sorted(set(radii)) or range(1, index.settings.max_radius + 1) or [0]
        if query_file is None:
            texts = sample_texts(index, sample, generator)
            alphabet = "".join(texts) or "a"
            queries = {
                r: [misspell(text, r, alphabet, generator) for text in texts] for r in chosen
            }
        else:
            queries = dict.fromkeys(chosen, _first_queries(query_file, read_options, sample))
        measurements = _measure_all(index, queries, matching.for_index(keywords, index.settings))
        strings = len(index)
    output.write(result_columns(*Measurement._fields), measurements)
    if plot is not None:
        from edlsh_store.cli.jobs import plotting

        title = f"{visible(location)}: {counted(strings, 'string')}"
        plotting.plot(measurements, title, plot)
        if all(each.is_exact for each in measurements):
            note(f"every search was exact, so there is no recall to plot; {plot} shows the times")


def _first_queries(path: str, read_options: ReadOptions, most: int) -> list[str]:
    source = Source(path, read_options.for_index(casefold=True))
    texts = list(islice((text for batch in source.batches() for text in batch.texts), most))
    note(*source.notes())
    if not texts:
        raise click.ClickException(f"there are no queries in {source.name}")
    return texts


def _measure_all(
    index: Index, queries: dict[int, list[str]], keywords: Keywords
) -> list[Measurement]:
    done, total = count(1), sum(map(len, queries.values()))
    with ProgressBar("Measuring") as progress:
        return [
            measure(index, texts, radius, lambda: progress(next(done), total), **keywords)
            for radius, texts in queries.items()
        ]
