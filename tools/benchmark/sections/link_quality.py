"""F1 of links and clusters on labelled tables, beside TF-IDF and RapidFuzz.

Each contender has one threshold for all tables. Ours, and the rest of the score, were chosen
without every second autofj table in order of name, from the second. Those are reported apart.
"""

from collections.abc import Callable
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np
from rapidfuzz import fuzz, process

from tools.benchmark.bench import Bench
from tools.benchmark.peers import percent, sorted_words
from tools.benchmark.quality import f1_of_clusters, f1_of_links
from tools.corpora import matches
from tools.corpora.matches import Linkable

_LEAST_F1 = {"autofj": 66, "abt-buy": 80, "chicago": 93, "febrl": 97}
_COSINE, _RATIO = 0.62, 0.85

Links = set[tuple[int, int]]
Scorer = Callable[[list[str], list[str]], Any]
"""Returns a matrix of the scores that reach the peer's threshold, and 0 for the rest."""


def measure(bench: Bench) -> None:
    corpus, add_target = bench.corpus, bench.part.add_target
    tables = [table.with_strangers() for table in _tables(bench)]
    linkers = {name: partial(_link, score=name) for name in ("words", "edits")}
    linkers |= {name: partial(_link_by_peer, scorer) for name, scorer in _PEERS.items()}
    scores = {
        name: [f1_of_links(linker(table), table.links) for table in tables]
        for name, linker in linkers.items()
    }
    parts = {"link": slice(None)}
    if corpus == "autofj":
        parts["link, the unused half"] = slice(1, None, 2)
    for job, part in parts.items():
        row = {name: fmean(each[part]) for name, each in scores.items()}
        bench.part.add_row("link quality", {"job": job, **row})
        add_target(f"{job}: F1 by words", row["words"], "at least", _LEAST_F1[corpus])

    if corpus == "abt-buy":
        [table] = tables
        row = {
            name: f1_of_links(_link(table, score=name, one_to_one=True), table.links)
            for name in ("words", "edits")
        }
        row |= {
            name: f1_of_links(_one_to_one(scorer(table.left, table.right)), table.links)
            for name, scorer in _PEERS.items()
        }
        bench.part.add_row("link quality", {"job": "link one to one", **row})
        add_target("link one to one: F1 by words", row["words"], "at least", 85)
    elif corpus == "chicago":
        texts, labels = matches.chicago(bench.options.labelled)
        row = {name: f1_of_clusters(each, labels) for name, each in _clusterings(texts).items()}
        bench.part.add_row("link quality", {"job": "dedupe", **row})
        add_target("dedupe: F1 of pairs by words", row["words"], "at least", 88)
    elif corpus == "febrl":
        row = {
            name: 100 * float(np.mean(np.bincount(each)[each] > 1))
            for name, each in _clusterings(matches.febrl().right).items()
        }
        bench.part.add_row("link quality", {"job": "dedupe the originals: % grouped", **row})
        add_target("dedupe by words: % of distinct people grouped", row["words"], "under", 1)


def _tables(bench: Bench) -> list[Linkable]:
    if bench.corpus == "autofj":
        return list(matches.autofj().values())
    if bench.corpus == "abt-buy":
        return [matches.abt_buy(bench.options.labelled)]
    if bench.corpus == "chicago":
        return [matches.chicago(bench.options.labelled).linkable()]
    return [matches.febrl()]


def _link(table: Linkable, **keywords: Any) -> Links:
    from edlsh_store.frames import link

    linked = link(_frame(table.left), _frame(table.right), "text", **keywords)
    return set(zip(linked["row"], linked["row_right"], strict=True))


def _clusterings(texts: list[str]) -> dict[str, list[int]]:
    from edlsh_store.frames import dedupe

    ours = {
        score: dedupe(_frame(texts), "text", score=score)["cluster"].to_list()
        for score in ("words", "edits")
    }
    return ours | {name: _centroids(texts, scorer(texts, texts)) for name, scorer in _PEERS.items()}


def _frame(texts: list[str]) -> Any:
    import polars as pl

    return pl.DataFrame({"text": texts, "row": range(len(texts))})


def _link_by_peer(scorer: Scorer, table: Linkable) -> Links:
    scores = scorer(table.left, table.right)
    return {(left, right) for left, right in enumerate(scores.argmax(1)) if scores[left, right]}


def _one_to_one(scores: Any) -> Links:
    partners: dict[int, int] = {}
    for left, right in sorted(np.argwhere(scores).tolist(), key=lambda pair: -scores[*pair]):
        if left not in partners and right not in partners.values():
            partners[left] = right
    return set(partners.items())


def _centroids(texts: list[str], scores: Any) -> list[int]:
    """Cluster by a peer's scores as our default linkage would: the commonest text first."""
    _, which, copies = np.unique(texts, return_inverse=True, return_counts=True)
    owners = np.full(len(texts), -1)
    for row in np.argsort(-copies[which], kind="stable"):
        if owners[row] < 0:
            owners[(scores[row] > 0) & (owners < 0)] = owners[row] = row
    return owners.tolist()


def _tf_idf(left: list[str], right: list[str]) -> Any:
    from sklearn.feature_extraction.text import TfidfVectorizer

    from edlsh_store import Settings
    from edlsh_store.intake.texts import key_of

    fold = partial(key_of, Settings(casefold=True, fold=("accents", "punctuation")), "the text")
    grams = TfidfVectorizer(analyzer="char_wb", ngram_range=(3, 3), preprocessor=fold)
    vectors = grams.fit_transform(left + right)
    cosines = (vectors[: len(left)] @ vectors[len(left) :].T).toarray()
    return np.where(cosines >= _COSINE, cosines, 0)


def _rapidfuzz(left: list[str], right: list[str]) -> Any:
    sides = ([sorted_words(text) for text in side] for side in (left, right))
    return process.cdist(*sides, scorer=fuzz.ratio, score_cutoff=percent(_RATIO))


_PEERS = {"TF-IDF": _tf_idf, "RapidFuzz": _rapidfuzz}
