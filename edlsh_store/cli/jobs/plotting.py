"""The figure of `edlsh recall --plot`. Importing this module needs matplotlib."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from edlsh_store.cli.jobs.measuring import Measurement

_MOST_LABELLED_RADII = 12


def plot(measurements: Sequence[Measurement], subject: str, path: str) -> None:
    """Draw recall and time by radius. Where every search was exact, draw the time alone."""
    radii = [each.radius for each in measurements]
    exact = all(each.is_exact for each in measurements)
    figure = Figure(figsize=(6 if exact else 9, 3.8), layout="constrained")
    panels = figure.subplots(1, 1 if exact else 2, squeeze=False)[0]
    figure.suptitle(
        f"{'Search time' if exact else 'Recall and time'} of {subject}", parse_math=False
    )
    times = {"search": [each.search_ms for each in measurements]}
    if exact:
        panels[0].set_title("Every search was exact: recall is 1 at each radius.", size="medium")
    else:
        _draw_recall(panels[0], measurements)
        times["exact search"] = [each.exact_ms for each in measurements]
    _draw_times(panels[-1], radii, times)
    for axes in panels:
        axes.set_xlabel("radius (edits)")
        if len(radii) <= _MOST_LABELLED_RADII:
            axes.set_xticks(radii)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(alpha=0.3)
        if not exact:
            axes.legend()
    figure.savefig(path, dpi=150)


def _draw_recall(axes: Axes, measurements: Sequence[Measurement]) -> None:
    radii = [each.radius for each in measurements]
    measured = [math.nan if each.recall is None else each.recall for each in measurements]
    guaranteed = [each.guaranteed for each in measurements]
    axes.plot(radii, measured, "o-", label="measured")
    axes.plot(radii, guaranteed, "x--", label="guaranteed")
    axes.set_ylabel("recall")
    axes.ticklabel_format(axis="y", style="plain", useOffset=False)
    lowest = min(0.99, *guaranteed, *(value for value in measured if not math.isnan(value)))
    margin = 0.05 * (1 - lowest)
    axes.set_ylim(lowest - margin, 1 + margin)


def _draw_times(axes: Axes, radii: Sequence[int], times: dict[str, list[float]]) -> None:
    for (label, milliseconds), style in zip(times.items(), ("o-", "x--"), strict=False):
        axes.plot(radii, milliseconds, style, label=label)
    axes.set_ylabel("median time (ms)")
    every = [each for milliseconds in times.values() for each in milliseconds]
    if max(every) > 10 * min(every) > 0:
        axes.set_yscale("log")
        steps = (1, 2, 5) if max(every) < 1000 * min(every) else (1,)
        axes.yaxis.set_major_locator(LogLocator(subs=steps))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_ylim(0, 1.1 * max(every))
    axes.yaxis.set_major_formatter(FuncFormatter(_plain))


def _plain(tick: float, position: int) -> str:
    return f"{tick:,.6f}".rstrip("0").rstrip(".")
