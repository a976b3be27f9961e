"""The sections of the benchmark. Each records its figures and targets for one corpus."""

from collections.abc import Callable
from typing import NamedTuple

from tools.benchmark.bench import Bench
from tools.benchmark.sample import RANDOM
from tools.benchmark.sections import (
    backends,
    baseline,
    baseline_jobs,
    batches,
    cold,
    command,
    complete,
    copies,
    extract,
    febrl,
    fields,
    find,
    footprint,
    growth,
    huge,
    interrupts,
    join,
    kernels,
    limit,
    link_quality,
    link_words,
    linking,
    long,
    merges,
    metrics,
    nearest,
    planner,
    scaling,
    search,
    sharding,
    short,
    similarity,
    spelling,
    umis,
    workers,
    writes,
)
from tools.corpora import ALL_PATHS, NAMES, SOURCES


class Section(NamedTuple):
    measure: Callable[[Bench], None]
    corpora: tuple[str, ...]
    prepare: Callable[[Bench], object] | None = None
    """Caches the right answers that `measure` needs."""


_LINKED_TABLES = ("autofj", "abt-buy", "chicago", "febrl")
CORPORA = (*_LINKED_TABLES, "ncbi-disease", "umis", *SOURCES, RANDOM)

# Sections whose builds are compared are neighbours, so that the builds are close in time.
SECTIONS = {
    "footprint": Section(footprint.measure, ("paths",)),
    "planner": Section(planner.measure, ("templated",)),
    "search": Section(search.measure, NAMES, search.prepare),
    "baseline": Section(baseline.measure, NAMES),
    "command": Section(command.measure, ("paths",)),
    "workers": Section(workers.measure, ("words", "paths")),
    "methods": Section(search.measure_methods, NAMES, search.prepare),
    "kernels": Section(kernels.measure, ("paths", "reads", "templated"), kernels.prepare),
    "short": Section(short.measure, ("words",)),
    "limit": Section(limit.measure, ("places",)),
    "nearest": Section(nearest.measure, NAMES, nearest.prepare),
    "nearest-typo": Section(nearest.measure_typos, ("words", "paths")),
    "large-radius": Section(search.measure_large_radius, ("reads",), search.prepare_large_radius),
    "batches": Section(batches.measure, ("words",)),
    "join": Section(join.measure, ("words",)),
    "metrics": Section(metrics.measure, ("words", "paths"), metrics.prepare),
    "similarity": Section(similarity.measure, ("places", "paths")),
    "spelling": Section(spelling.measure, ("spelling",)),
    "suggest": Section(spelling.measure_suggestions, ("spelling",)),
    "where": Section(fields.measure_where, ("cities",)),
    "unique": Section(fields.measure_unique, ("cities",)),
    "complete": Section(complete.measure, ("cities",)),
    "complete-quality": Section(complete.measure_quality, ("big-cities",)),
    "anywhere": Section(complete.measure_anywhere, ("cities",)),
    "anywhere-quality": Section(complete.measure_later_words, ("big-cities",)),
    "extract": Section(extract.measure, ("planted",)),
    "extract-quality": Section(extract.measure_quality, ("ncbi-disease",)),
    "long": Section(long.measure, ("rrna", "prose")),
    "find": Section(find.measure, ("rrna", "books"), find.prepare),
    "copies": Section(copies.measure, ("umis",)),
    "umis": Section(umis.measure, ("umis",)),
    "febrl": Section(febrl.measure, ("febrl",)),
    "linking": Section(linking.measure, ("places",)),
    "link-quality": Section(link_quality.measure, _LINKED_TABLES),
    "link-words": Section(link_words.measure, ("places",)),
    "link-growth": Section(link_words.measure_growth, ("words",)),
    "backends": Section(backends.measure, ("paths",)),
    "baseline-growth": Section(baseline.measure_growth, (ALL_PATHS,)),
    "baseline-lsh": Section(baseline.measure_lsh, ("words", "paths")),
    "baseline-join": Section(baseline.measure_join, tuple(baseline.JOINS)),
    "baseline-jobs": Section(baseline_jobs.measure, tuple(baseline_jobs.JOBS)),
    "baseline-storage": Section(baseline.measure_storage, ("paths",)),
    "baseline-command": Section(baseline.measure_command, ("paths",)),
    "baseline-cold": Section(cold.measure_beside_baseline, ("paths",)),
    "cold": Section(cold.measure, ("paths",)),
    "merges": Section(merges.measure, ("paths", "templated")),
    "writes": Section(writes.measure, ("paths",)),
    "growth": Section(growth.measure, (ALL_PATHS,)),
    "growth-lsh": Section(growth.measure_lsh, (ALL_PATHS,)),
    "sharding": Section(sharding.measure, (ALL_PATHS,)),
    "scaling": Section(scaling.measure, (RANDOM,)),
    "interrupts": Section(interrupts.measure, (RANDOM,)),
    "huge": Section(huge.measure, (RANDOM,)),
}

BESIDE_BASELINE = tuple(name for name in SECTIONS if name.startswith("baseline"))
ON_REQUEST = ("huge",)
"""The sections that are too long for the default run."""
