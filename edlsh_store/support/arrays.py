"""The library's NumPy arrays. Importing this does not touch NumPy."""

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


def ascending(values: Integers) -> Integers:
    """Order the positions of counts stably, 16 bits at a time, which NumPy sorts by radix."""
    order = values.astype("uint16").argsort(kind="stable")
    for shift in range(16, int(values.max(initial=0)).bit_length(), 16):
        order = order[(values[order] >> shift).astype("uint16").argsort(kind="stable")]
    return order.astype("int64", copy=False)
