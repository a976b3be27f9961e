"""Finding a dictionary's entries in documents: speed beside exact matching, and quality."""

import re
from itertools import islice

from rapidfuzz.distance import Levenshtein

from tools import corpora
from tools.benchmark.bench import Bench
from tools.benchmark.sample import composed
from tools.benchmark.timing import batched, examine

_PROSE_SYMBOLS, _PLANTED, _SPAN_WORDS = 1_000_000, 4000, 4
_PEER, _BY_SPANS = "ahocorasick-rs", "search_many of spans made beforehand"


def measure(bench: Bench) -> None:
    prose = " ".join(islice(corpora.stream("prose"), 1000)).lower()[: bench.count(_PROSE_SYMBOLS)]
    documents, truth = corpora.planted(bench.strings, prose, bench.count(_PLANTED))
    built, peer = bench.index(max_radius=2), bench.peer(_PEER)
    entrants = {
        "auto": built.asking("extract_many"),
        "auto, exact": built.asking("extract_many", edits_from=()),
        "auto, one edit": built.asking("extract_many", edits_from=(1,)),
    } | ({_PEER: peer.entrant("extract")} if peer else {})
    turns = batched(documents, 100)
    # The first long text makes a sieve for the index's state. It shares no span with the rest.
    opening = [["0 " * 20_000]]
    firsts = {name: entrant.time(opening, 60)[0] for name, entrant in entrants.items()}
    seconds = {name: sum(timing.rounds[0]) for name, timing in examine(entrants, turns)[0].items()}
    spans = built.asking("search_many", radius=1).time(list(map(_spans, turns)), 60)
    seconds[_BY_SPANS] = sum(spans) * len(turns) / len(spans)
    size = sum(len(document.encode()) for document in documents) / 1e6
    for name, each in seconds.items():
        bench.part.add_row(
            "extraction",
            {"contender": name, "MB a second": size / each, "first call seconds": firsts.get(name)},
        )

    if peer:
        for name, job in ("auto", "with typos, unlike the peer"), ("auto, exact", "without typos"):
            times = {"auto": seconds[name] / size, _PEER: seconds[_PEER] / size}
            bench.part.add_job(f"extract from 1 MB, {job}", times)
        times = {"auto": built.build.seconds, _PEER: peer.build.seconds}
        bench.part.add_job("build to extract", times)

    add_target = bench.part.add_target
    for name, bound in ("auto", 0.25), ("auto, exact", 1):
        add_target(
            f"{name}: speed over {_PEER}",
            peer and seconds[_PEER] / seconds[name],
            "at least",
            bound,
        )
    gain = peer and peer.build.seconds / built.build.seconds
    add_target(f"build: speed over {_PEER}", gain, "at least", 5)
    gain = seconds[_BY_SPANS] / seconds["auto, one edit"]
    add_target("auto, one edit: speed over search_many of spans", gain, "at least", 3)

    [found] = built.asking("extract_many", overlaps=True).answers([documents])
    mentions = set(zip(*(column.tolist() for column in found[:4]), strict=True))
    within = [each for each in truth if _is_within_edits(bench, documents, *each)]
    missed = sum(each not in mentions for each in within)
    add_target(f"missed, of {len(within):,} planted names within their edits", missed, "at most", 0)


def _spans(documents: list[str]) -> list[str]:
    return [
        document[word.start() : last.end()]
        for document in documents
        for words in [list(re.finditer(r"\w+", document))]
        for at, word in enumerate(words)
        for last in words[at : at + _SPAN_WORDS]
    ]


def _is_within_edits(
    bench: Bench, documents: list[str], document: int, id: int, start: int, end: int
) -> bool:
    name, [span] = bench.strings[id], composed([documents[document][start:end]])
    # By default, a name may have one edit from 8 symbols on, and two from 16.
    return Levenshtein.distance(name, span) <= (len(name) >= 8) + (len(name) >= 16)


def measure_quality(bench: Bench) -> None:
    """The training set's mentions are the dictionary, and exact spans of the test set count."""
    from edlsh_store import Index

    texts, labels = corpora.diseases(bench.options.labelled, "train")
    names = sorted({texts[at][start:end] for at, start, end in labels})
    texts, labels = corpora.diseases(bench.options.labelled, "test")
    scores = {}
    for casefold in False, True:
        index = Index.create("memory://", casefold=casefold)
        index.add_many(names)
        for name, options in ("auto", {}), ("auto, exact", {"edits_from": ()}):
            at, _, starts, ends, _ = (
                column.tolist() for column in index.extract_many(texts, **options)
            )
            found = set(zip(at, starts, ends, strict=True))
            score = scores[name, casefold] = 2 * len(found & labels) / (len(found) + len(labels))
            row = {"measure": "F1 of exact spans", "contender": name + ", casefold" * casefold}
            bench.part.add_row("quality", {**row, "queries": len(texts), "share": score})
    bench.part.add_target("extract: F1", scores["auto", False], "at least", 0.665)
