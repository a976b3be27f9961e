"""The library's NumPy arrays. Importing this does not touch NumPy."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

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

Item = TypeVar("Item")

_SORTED_AT_ONCE = 1 << 16


def sorted_in_steps(items: Sequence[Item], key: Any = None) -> list[Item]:
    """Sort as `sorted` does, which alone would keep Ctrl-C waiting until it had finished."""
    if len(items) <= _SORTED_AT_ONCE:
        return sorted(items, key=key)
    middle = len(items) // 2
    # Python merges two sorted runs in one pass.
    merged = sorted_in_steps(items[:middle], key) + sorted_in_steps(items[middle:], key)
    merged.sort(key=key)
    return merged


def ascending(values: Integers) -> Integers:
    """Order the positions of counts stably, 16 bits at a time, which NumPy sorts by radix."""
    order = values.astype("uint16").argsort(kind="stable")
    for shift in range(16, int(values.max(initial=0)).bit_length(), 16):
        order = order[(values[order] >> shift).astype("uint16").argsort(kind="stable")]
    return order.astype("int64", copy=False)
