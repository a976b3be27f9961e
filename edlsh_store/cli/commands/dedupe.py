import sys

import click
import numpy as np

from edlsh_store import Index
from edlsh_store.cli.flags import common
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.rows import write_rows
from edlsh_store.cli.writing.terminal import note

_COLUMNS = ("cluster", "id", "text", "payload")


@click.command(short_help="Group near-duplicate strings into clusters.")
@common.index
@common.radius
@click.option("--all", "singles", is_flag=True, help="Also list strings that have no duplicate.")
@common.recall
@common.workers
@common.output_format
def dedupe(
    location: str,
    radius: int,
    singles: bool,
    recall: float | None,
    workers: int,
    output_format: str | None,
) -> None:
    """List the clusters of near-duplicates in INDEX, each named by its smallest id.

    Strings within the radius share a cluster, so a chain of them can link strings that are
    farther apart. The index is not changed.
    """
    with Index.open(location, readonly=True) as index, index.snapshot():
        with ProgressBar("Clustering") as progress:
            ids, clusters = index.clusters(
                radius, recall=recall, workers=workers, progress=progress
            )
        order = np.argsort(clusters, kind="stable")
        if not singles:
            order = order[np.isin(clusters[order], clusters[clusters != ids])]
        rows = ((int(clusters[at]), *index.get(int(ids[at]))) for at in order)
        found = write_rows(_COLUMNS, rows, output_format)
    if not found and sys.stdout.isatty():
        note("no duplicates")
