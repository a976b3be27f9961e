"""A tenth of the corpus against all of it, each added by one call from a generator."""

import shutil
from functools import partial

from tools import corpora
from tools.benchmark.bench import Bench
from tools.benchmark.sample import composed
from tools.benchmark.subject import Subject
from tools.benchmark.timing import Entrant, race


def measure(bench: Bench) -> None:
    samples = {"tenth": bench.sample.first(bench.sample.count // 10), "all": bench.sample}
    remotes, builds, peaks, directory = {}, {}, {}, bench.directory()
    for name, sample in samples.items():
        (directory / name).mkdir()
        remotes[name] = bench.start(partial(Subject, max_radius=2))
        builds[name], peaks[name] = remotes[name].call_watching_memory(
            "build_from_stream", sample, directory / name
        )

    # Both indexes hold the strings that these queries come from.
    queries = list(composed(corpora.queries(list(samples["tenth"]), 2, bench.count(24_000))))
    entrants = {name: Entrant(remote, "search", (2,)) for name, remote in remotes.items()}
    timings = race(entrants, queries, seconds=bench.seconds(3))
    for name, build in builds.items():
        row = {
            "strings": build.strings,
            "build seconds": build.seconds,
            "peak private MB": peaks[name] / 1e6,
            "bytes a string": build.bytes / build.strings,
            "segments": remotes[name].call("segments"),
        }
        bench.part.add_row("growth", {**row, **timings[name].columns()})
        remotes[name].close()
    shutil.rmtree(directory)

    slowdown = builds["all"].seconds / builds["tenth"].seconds
    bench.part.add_target("one add_many: time over a tenth's", slowdown, "at most", 12)
    bench.part.add_target("one add_many: peak private MB", peaks["all"] / 1e6, "at most", 2000)
