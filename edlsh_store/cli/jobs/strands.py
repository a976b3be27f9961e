"""Finds a sequence on both strands of DNA or RNA."""

import re

from edlsh_store import Index, InvalidValueError, Occurrence
from edlsh_store.cli.flags.bundles import Keywords
from edlsh_store.intake.fields import FieldReader

# The IUPAC codes above their complements. S, W and N, and gaps, are their own.
_CODES = "ACGTURYKMBVDH"
_COMPLEMENTS = "TGCAAYRMKVBHD"
_COMPLEMENT = str.maketrans(_CODES + _CODES.lower(), _COMPLEMENTS + _COMPLEMENTS.lower())
_TO_RNA = str.maketrans("Tt", "Uu")
_NO_CODE = re.compile(rf"[^{_CODES}SWN.-]", re.IGNORECASE | re.ASCII)


def reverse_complement(sequence: str) -> str:
    """Return the other strand, each letter in its own case. A sequence with U but no T is RNA."""
    if stray := _NO_CODE.search(sequence):
        raise InvalidValueError(
            f"--both-strands needs nucleotides, but the query has {stray[0]!r}, "
            "which is no IUPAC code"
        )
    other = sequence.translate(_COMPLEMENT)[::-1]
    letters = set(sequence.upper())
    return other.translate(_TO_RNA) if "U" in letters and "T" not in letters else other


def on_both_strands(index: Index, query: str, keywords: Keywords) -> list[tuple[Occurrence, str]]:
    """Return the occurrences with their strands, by distance, weight, id and start."""
    other = reverse_complement(query)
    found = [(each, "+") for each in index.find(query, **keywords)]
    # A palindrome, as most restriction sites are, would be listed twice at each place.
    if other != query and not (index.settings.casefold and other.lower() == query.lower()):
        found += [(each, "-") for each in index.find(other, **keywords)]
    weights = _weights(index, {each.id for each, _ in found})
    found.sort(key=lambda pair: (pair[0].distance, -weights.get(pair[0].id, 0), pair[0]))
    return found[: keywords.get("limit")]


def _weights(index: Index, ids: set[int]) -> dict[int, float]:
    if index.settings.weight_field is None:
        return {}
    reader = FieldReader(index.settings)
    for id in ids:
        reader.read("the payload", index.get(id).payload)
    weights, _ = reader.take()
    return dict(zip(ids, () if weights is None else weights.tolist(), strict=True))
