"""The sections of the benchmark. Each records its figures and targets for one corpus."""

from collections.abc import Callable
from typing import NamedTuple

from tools.benchmark.bench import Bench
from tools.benchmark.sections import (
    backends,
    batches,
    command,
    footprint,
    growth,
    join,
    kernels,
    nearest,
    search,
    sharding,
    workers,
    writes,
)
from tools.corpora import ALL_PATHS, NAMES


class Section(NamedTuple):
    measure: Callable[[Bench], None]
    corpora: tuple[str, ...]


# Sections whose builds are compared are neighbours, so that the builds are close in time.
SECTIONS = {
    "footprint": Section(footprint.measure, ("paths",)),
    "search": Section(search.measure, NAMES),
    "command": Section(command.measure, ("paths",)),
    "workers": Section(workers.measure, ("words", "paths")),
    "kernels": Section(kernels.measure, ("paths", "reads", "templated")),
    "nearest": Section(nearest.measure, NAMES),
    "large-radius": Section(search.measure_large_radius, ("reads",)),
    "batches": Section(batches.measure, ("words",)),
    "join": Section(join.measure, ("words",)),
    "backends": Section(backends.measure, ("paths",)),
    "writes": Section(writes.measure, ("paths",)),
    "growth": Section(growth.measure, (ALL_PATHS,)),
    "sharding": Section(sharding.measure, (ALL_PATHS,)),
}
