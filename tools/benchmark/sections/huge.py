"""A hundred million random strings through one `add_many`, against a million."""

import shutil
from functools import partial

from tools.benchmark.bench import Bench
from tools.benchmark.sample import RANDOM, Sample
from tools.benchmark.sections.growth import queries_from_all_over, stream
from tools.benchmark.subject import Subject
from tools.benchmark.timing import Entrant, race, speedup

_SMALL, _LARGE = 1_000_000, 100_000_000
_DISK_OVER_INDEX = 2.5
"""Room for the parts that a build merges, which stay in the file as free space."""


def measure(bench: Bench) -> None:
    factory, wanted = partial(Subject, max_radius=2), bench.scaled(_LARGE)
    samples = {"small": Sample(RANDOM, bench.scaled(_SMALL))}
    small = stream(bench, samples["small"], bench.start(factory))
    disk_a_string = _DISK_OVER_INDEX * small.build.bytes / small.build.strings
    fitting = int(shutil.disk_usage(small.directory).free / disk_a_string)
    if fitting < wanted:
        reason = f"the disk has room for {fitting:,} strings"
        bench.part.add_row("left out", {"contender": f"{wanted:,} strings", "reason": reason})
    samples["large"] = Sample(RANDOM, min(wanted, fitting))
    indexes = {"small": small, "large": stream(bench, samples["large"], bench.start(factory))}

    # So many that warming up maps most of the large index's pages, if memory holds them.
    count = bench.count(1_200_000)
    queries = {name: queries_from_all_over(sample, count) for name, sample in samples.items()}
    entrants = {name: Entrant(each.remote, "search", (2,)) for name, each in indexes.items()}
    timings = race(entrants, queries, seconds=bench.seconds(90))
    for name, each in indexes.items():
        row = {**each.columns(), "segments": each.remote.call("segments")}
        bench.part.add_row("huge", {**row, **timings[name].columns()})

    label, add_target = f"{samples['large'].count:,} strings", bench.part.add_target
    add_target(f"{label}: peak private MB", indexes["large"].peak_bytes / 1e6, "at most", 3000)
    slowdown = speedup(timings, "small", "large")
    add_target(f"{label}: query time over {small.build.strings:,}'s", slowdown, "at most", 3)
