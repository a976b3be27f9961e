"""The jobs that other sections set beside their peers, here beside an older release."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial

from tools import corpora
from tools.benchmark.bench import Bench
from tools.benchmark.comparing import compare_builds, compare_calls, compare_runs, pair_of
from tools.benchmark.processes import Remote
from tools.benchmark.sections import (
    complete,
    febrl,
    fields,
    find,
    linking,
    long,
    similarity,
    spelling,
    umis,
)


def measure(bench: Bench) -> None:
    for job in JOBS[bench.corpus]:
        job(bench)


def _spelling(bench: Bench) -> None:
    pair = compare_builds(bench, **spelling.SETTINGS, max_radius=2)
    typed = [word for word, _ in corpora.misspellings(bench.strings)]
    compare_calls(bench, "the nearest word to a misspelling", pair, ("correct",), typed)


def _similarity(bench: Bench) -> None:
    call = ("ask", "search", {"metric": "indel", "min_similarity": similarity.SIMILARITY})
    figure = f"search, min_similarity={similarity.SIMILARITY}"
    compare_calls(bench, figure, pair_of(bench), call, bench.queries(1, 36_000), seconds=2)


def _complete(bench: Bench) -> None:
    pair, call = compare_builds(bench, **fields.CITY_SETTINGS), ("ask", "complete", {"radius": 1})
    compare_calls(bench, "complete, r=1, k=10", pair, call, complete.prefixes_to_time(bench))


def _long(bench: Bench) -> None:
    pair = compare_builds(bench)
    queries = {edits: long.long_queries(bench, edits, bench.count(3000)) for edits in (45, 100)}
    for radius, each in queries.items():
        compare_calls(bench, f"search, r={radius}", pair, ("search", radius), each, seconds=2)
    compare_calls(bench, "nearest", pair, ("nearest",), queries[45], seconds=2)


def _find(bench: Bench) -> None:
    pair, radius = compare_builds(bench, substrings=True), find.JOBS[bench.corpus].radius
    call, queries = ("ask", "find", {"radius": radius}), bench.shared(find.passages)
    compare_calls(bench, f"find, r={radius}", pair, call, queries, seconds=2)


def _umis(bench: Bench) -> None:
    with _both(bench, umis.Directional) as sides:
        for length, molecules in umis.MOLECULES.items():
            reads = corpora.umis(length, bench.scaled(molecules)).reads
            run = partial(_seconds, ("cluster", reads))
            compare_runs(bench, f"cluster UMIs of {length} bases: seconds", sides, run)


def _febrl(bench: Bench) -> None:
    left, right, _ = corpora.febrl()
    with _both(bench, febrl.Linker) as sides:
        for side in sides:
            side.call("load", left[: bench.scaled(len(left))], right, bench.directory())
        for least in febrl.SIMILARITIES:
            run = partial(_seconds, ("by_frames", "pandas", least))
            compare_runs(bench, f"link, similarity {least}: seconds", sides, run)


def _linking(bench: Bench) -> None:
    names = bench.queries(1, linking.NAMES)
    with _both(bench, linking.Linker) as sides:
        for side in sides:
            side.call("load", names, bench.sample)
        compare_runs(
            bench, f"link {len(names):,} names: seconds", sides, partial(_seconds, ("link",))
        )


@contextmanager
def _both(bench: Bench, factory: type) -> Iterator[tuple[Remote, Remote]]:
    with (
        closing(bench.start(factory)) as ours,
        closing(bench.start(partial(factory, bench.options.baseline))) as theirs,
    ):
        yield ours, theirs


def _seconds(call: tuple[object, ...], remote: Remote) -> float:
    """Make a call that times itself."""
    return remote.call(*call)[0]


JOBS: dict[str, list[Callable[[Bench], None]]] = {
    "spelling": [_spelling],
    "places": [_similarity, _linking],
    "paths": [_similarity],
    "cities": [_complete],
    "big-cities": [_complete],
    "rrna": [_long, _find],
    "prose": [_long],
    "books": [_find],
    "umis": [_umis],
    "febrl": [_febrl],
}
