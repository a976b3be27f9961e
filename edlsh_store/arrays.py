"""NumPy and the types of its arrays, for the whole library. Private.

Importing NumPy takes longer than all the rest of `edlsh search`, which never uses it, so the
command defers that. Other programs import it at once: a late import could meet a fork, a Ctrl-C or
an address-space limit, and would stall the first write.
"""

import os
import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias

__all__ = ["Flags", "Floats", "Integers", "Words", "np"]


class _DeferredNumPy:
    def __getattr__(self, name: str) -> Any:
        value = getattr(import_module("numpy"), name)
        setattr(self, name, value)
        return value


_is_command = os.path.basename(next(iter(sys.argv), "")) in ("edlsh", "edlsh.exe")

if TYPE_CHECKING or not _is_command:
    import numpy as np
    from numpy.typing import NDArray

    Flags: TypeAlias = NDArray[np.bool_]
    Floats: TypeAlias = NDArray[np.float64]
    Integers: TypeAlias = NDArray[np.int64]
    Words: TypeAlias = NDArray[np.uint32]
else:
    np = _DeferredNumPy()
    Flags = Floats = Integers = Words = Any
