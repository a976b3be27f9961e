"""The inner loops, in C: hash, probe, filter, verify, scan. Private; `_native.pyi` describes it."""

import os

from edlsh_store.kernel._native import (
    Grams,
    Part,
    Searcher,
    Segment,
    Strings,
    Tables,
    Trie,
    absorb,
    gather,
    read_ahead,
    select,
    selected,
    supported,
    unite,
)

__all__ = [
    "Grams",
    "Part",
    "Searcher",
    "Segment",
    "Strings",
    "Tables",
    "Trie",
    "absorb",
    "gather",
    "read_ahead",
    "select",
    "selected",
    "supported",
    "unite",
]

if _override := os.environ.get("EDLSH_KERNEL"):
    if _override not in supported():
        raise ImportError(
            f"EDLSH_KERNEL is {_override!r}, but this CPU runs only {', '.join(supported())}; "
            "name one of those, or unset it"
        )
    select(_override)
