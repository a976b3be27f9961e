"""The figure of `edlsh recall --plot`. Importing this module needs matplotlib."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from edlsh_store.cli.jobs.measuring import Measurement


def plot(measurements: Sequence[Measurement], path: str) -> None:
    """Draw recall and time by radius."""
    radii = [each.radius for each in measurements]
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    recall, speed = figure.subplots(1, 2)
    measured = [math.nan if each.recall is None else each.recall for each in measurements]
    guaranteed = [each.guaranteed for each in measurements]
    recall.plot(radii, measured, "o-", label="measured")
    recall.plot(radii, guaranteed, "x--", label="guaranteed")
    recall.set_ylabel("recall")
    recall.ticklabel_format(axis="y", useOffset=False)
    lowest = min(0.99, *guaranteed, *(value for value in measured if not math.isnan(value)))
    margin = 0.05 * (1 - lowest)
    recall.set_ylim(lowest - margin, 1 + margin)
    speed.plot(radii, [each.search_ms for each in measurements], "o-", label="search")
    speed.plot(radii, [each.exact_ms for each in measurements], "x--", label="exact search")
    speed.set_ylabel("median time (ms)")
    speed.set_yscale("log")
    for axes in (recall, speed):
        axes.set_xlabel("radius (edits)")
        axes.set_xticks(radii)
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(path, dpi=150)
