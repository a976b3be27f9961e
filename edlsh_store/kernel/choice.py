"""Chooses the instruction set, once, at import."""

import os
import warnings

from edlsh_store.kernel import _native


def choose() -> None:
    """Select the fastest set, or `EDLSH_KERNEL`, that gives the portable loops' results."""
    names = _native.supported()
    if override := os.environ.get("EDLSH_KERNEL"):
        if override not in names:
            raise ImportError(
                f"EDLSH_KERNEL is {override!r}, but this CPU runs only {', '.join(names)}; "
                "name one of those, or unset it"
            )
        names = names[: names.index(override) + 1]
    portable, *faster = names
    while faster and _native.exercise(faster[-1]) != _native.exercise(portable):
        warnings.warn(
            f"the {faster.pop()} kernel fails its self-check on this CPU, so edlsh-store uses the "
            f"slower {[portable, *faster][-1]} one. Answers are not affected; please report this",
            RuntimeWarning,
            stacklevel=2,
        )
    _native.select([portable, *faster][-1])
