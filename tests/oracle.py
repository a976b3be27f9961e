"""What every query must answer, by RapidFuzz's distances and brute force."""

from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import combinations

from rapidfuzz.distance import OSA, Hamming, Indel, Levenshtein

from edlsh_store import Match

METRICS = {"levenshtein": Levenshtein, "osa": OSA, "indel": Indel, "hamming": Hamming}


def measure(metric, a, b, radius=None):
    """Return the distance and a similarity's divisor, or None where they can never match.

    A distance beyond the radius may be understated, but stays beyond it.
    """
    if metric == "hamming" and len(a) != len(b):
        return None
    cutoff = radius if radius is None else min(radius, len(a) + len(b))
    distance = METRICS[metric].distance(a, b, score_cutoff=cutoff)
    symbols = len(a) + len(b) if metric == "indel" else max(len(a), len(b))
    return distance, symbols or 1


def field(record, name):
    return record.payload.get(name) if isinstance(record.payload, dict) else None


def weight(record):
    return float(field(record, "weight") or 0)


def typed(value):
    return type(value), value


def holds(record, where):
    if not where:
        return True
    allowed = {k: v if isinstance(v, list) else [v] for k, v in where.items()}
    return all(typed(field(record, k)) in map(typed, values) for k, values in allowed.items())


@cache
def _most_edits(min_similarity, symbols):
    return int((1 - Fraction(str(min_similarity))) * symbols)


def _passes(measured, radius, min_similarity):
    if measured is None or (radius is not None and measured[0] > radius):
        return False
    return min_similarity is None or measured[0] <= _most_edits(min_similarity, measured[1])


def search(
    records, query, radius=None, *, metric="levenshtein", min_similarity=None, where=None, key=str
):
    """Return the matches in order, for an index whose weight field, if any, is "weight"."""
    found = []
    for record in records:
        measured = measure(metric, key(query), key(record.text))
        if _passes(measured, radius, min_similarity) and holds(record, where):
            rank = measured[0] if min_similarity is None else measured[0] / measured[1]
            match = Match(record.id, record.text, measured[0], record.payload)
            found.append(((rank, -weight(record), record.id), match))
    return [match for _, match in sorted(found)]


def join(
    records, radius=None, *, metric="levenshtein", min_similarity=None, where=None, same=(), key=str
):
    groups, pairs = defaultdict(list), []
    for record in sorted(records):
        if holds(record, where) and all(field(record, name) is not None for name in same):
            groups[tuple(typed(field(record, name)) for name in same)].append(record)
    for group in groups.values():
        for a, b in combinations(group, 2):
            measured = measure(metric, key(a.text), key(b.text), radius)
            if _passes(measured, radius, min_similarity):
                pairs.append((a.id, b.id, measured[0]))
    return sorted(pairs)


def rows(columns):
    """Turn the arrays of a batch into tuples."""
    return list(zip(*(column.tolist() for column in columns), strict=True))


def joined(index, *arguments, **options):
    return sorted(pair for batch in index.join(*arguments, **options) for pair in rows(batch))
