"""The inner loops, in C: hash, probe, filter, verify, scan. Private; `_native.pyi` describes it."""

from edlsh_store.kernel._native import (
    Grams,
    Memo,
    Part,
    Searcher,
    Segment,
    Slips,
    Strings,
    Tables,
    Trie,
    absorb,
    check_values,
    collate,
    gather,
    measure_keys,
    pack_keys,
    read_ahead,
    select,
    selected,
    supported,
    unite,
)
from edlsh_store.kernel.choice import choose

__all__ = [
    "Grams",
    "Memo",
    "Part",
    "Searcher",
    "Segment",
    "Slips",
    "Strings",
    "Tables",
    "Trie",
    "absorb",
    "check_values",
    "collate",
    "gather",
    "measure_keys",
    "pack_keys",
    "read_ahead",
    "select",
    "selected",
    "supported",
    "unite",
]

choose()
