"""Finding reads inside genes, and misquoted sentences inside books, beside Sassy and edlib."""

import random
import re
from typing import NamedTuple

from tools import corpora
from tools.benchmark.bench import Bench
from tools.benchmark.timing import Timing, means, race, speedup
from tools.benchmark.truth import Answer, score, true_occurrences


class Job(NamedTuple):
    title: str
    radius: int
    alphabet: str
    """Sassy's profile. Its `dna` can panic on ambiguity codes, and `iupac` matches them freely."""
    peer: str
    gain: int


JOBS = {
    "rrna": Job("find a 150-mer", 4, "iupac", "Sassy", 30),
    "books": Job("find a misquoted sentence", 5, "ascii", "edlib", 20),
}
_READ_LENGTH = 150
_SENTENCE = re.compile(r"(?<=\. )[A-Z][a-z ,;]{60,200}\.")
_QUERIES, _CHECKED = 400, 10


def prepare(bench: Bench) -> list[Answer]:
    checked = bench.shared(passages)[:_CHECKED]
    return true_occurrences(bench.strings, checked, JOBS[bench.corpus].radius)


def measure(bench: Bench) -> None:
    job, queries = JOBS[bench.corpus], bench.shared(passages)
    entrants = {"auto": bench.index(substrings=True).asking("find", radius=job.radius)}
    if sassy := bench.peer("Sassy", alphabet=job.alphabet):
        entrants["Sassy"] = sassy.entrant("find", job.radius)
    timings = race(entrants, queries[_CHECKED:], seconds=bench.seconds(3), rounds=5)
    if edlib := bench.peer("edlib"):
        # It takes seconds a query, and about as long for any, so it has a single turn.
        turn = edlib.entrant("find", job.radius).time(queries[_CHECKED:], bench.seconds(2))
        timings["edlib"] = Timing([turn])
    bench.record("calls", timings, call=f"find, r={job.radius}")
    bench.part.add_job(f"{job.title}, r={job.radius}", means(timings))
    gain = speedup(timings, "auto", job.peer)
    bench.part.add_target(f"find: speed over {job.peer}", gain, "at least", job.gain)

    # Occurrences come best first, so in reverse a record's best is the one that stays.
    answers = [
        {occurrence.id: occurrence.distance for occurrence in reversed(found)}
        for found in entrants["auto"].answers(queries[:_CHECKED])
    ]
    accuracy = score(answers, prepare(bench))
    figure = f"find: best distances that differ from edlib's {accuracy.expected:,}"
    bench.part.add_target(figure, accuracy.errors, "at most", 0)


def passages(bench: Bench) -> list[str]:
    """Return the queries: misquoted sentences, or stretches of genes that were left out."""
    if bench.corpus == "books":
        sentences = [text for book in bench.strings for text in _SENTENCE.findall(book)]
        return corpora.queries(sentences, JOBS["books"].radius, _QUERIES)
    generator = random.Random(0)
    genes = [gene for gene in corpora.held_out_genes() if len(gene) >= _READ_LENGTH]
    drawn = generator.choices(genes, k=_QUERIES)
    starts = [generator.randint(0, len(gene) - _READ_LENGTH) for gene in drawn]
    return [gene[start : start + _READ_LENGTH] for gene, start in zip(drawn, starts, strict=True)]
