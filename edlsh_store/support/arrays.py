"""The types of the library's NumPy arrays. Naming one does not touch NumPy."""

from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Digests: TypeAlias = NDArray[np.void]
    Flags: TypeAlias = NDArray[np.bool_]
    Floats: TypeAlias = NDArray[np.float64]
    Integers: TypeAlias = NDArray[np.int64]
    Words: TypeAlias = NDArray[np.uint32]
else:
    Digests = Flags = Floats = Integers = Words = Any
