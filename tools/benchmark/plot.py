"""The time of one query at radius 2, in pictures."""

from pathlib import Path

from matplotlib.figure import Figure

from tools.benchmark.markdown import cell
from tools.benchmark.peers import PEERS
from tools.benchmark.results import Results

_DEFAULT_METHOD, _OTHER_METHOD, _PEER = "#1558a6", "#8db8e8", "#b0b0b0"


def draw(results: Results, path: Path) -> None:
    """Draw a bar for every contender on every corpus."""
    rows = [row for row in results.rows("queries") if row["radius"] == 2]
    if not rows:
        raise ValueError("there is nothing to plot: run the section `search` first")
    by_corpus = {
        corpus: sorted((row for row in rows if row["corpus"] == corpus), key=lambda r: r["mean µs"])
        for corpus in dict.fromkeys(row["corpus"] for row in rows)
    }
    figure = Figure(figsize=(8, 1.2 + 0.27 * len(rows)), layout="constrained")
    heights = [len(group) for group in by_corpus.values()]
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for panel, (corpus, group) in zip(panels, by_corpus.items(), strict=True):
        names, means = [row["contender"] for row in group], [row["mean µs"] for row in group]
        labels = [name if name in PEERS else f"edlsh-store, {name}" for name in names]
        bars = panel.barh(labels, means, color=[_colour(name) for name in names], log=True)
        panel.bar_label(bars, [cell(mean) for mean in means], padding=3, fontsize=9)
        panel.set_title(corpus, loc="left", fontsize=11, fontweight="bold")
        panel.invert_yaxis()
        panel.spines[["top", "right"]].set_visible(False)
    panels[-1].set_xlim(1, 4 * max(row["mean µs"] for row in rows))
    panels[-1].set_xlabel("Mean µs for one query at radius 2, one thread (log scale)")
    figure.savefig(path, dpi=110)


def draw_growth(results: Results, path: Path) -> None:
    """Draw a line for every contender, against the number of strings."""
    rows = results.rows("growth")
    if not rows:
        raise ValueError("there is nothing to plot: run the section `growth` first")
    figure = Figure(figsize=(8, 4), layout="constrained")
    panel = figure.subplots()
    for name in dict.fromkeys(row["contender"] for row in rows):
        points = [(row["strings"], row["mean µs"]) for row in rows if row["contender"] == name]
        label = name if name in PEERS else f"edlsh-store, {name}"
        panel.loglog(*zip(*points, strict=True), marker="o", color=_colour(name), label=label)
    sizes = sorted({row["strings"] for row in rows})
    panel.set_xticks(sizes, map(cell, sizes))
    panel.yaxis.set_major_formatter("{x:,g}")
    panel.minorticks_off()
    panel.set(xlabel="Paths stored (log scale)", ylabel="Mean µs for one query (log scale)")
    panel.set_title("Query time at radius 2 as the index grows", loc="left", fontweight="bold")
    panel.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=110)


def _colour(contender: str) -> str:
    if contender in PEERS:
        return _PEER
    return _DEFAULT_METHOD if contender == "auto" else _OTHER_METHOD
