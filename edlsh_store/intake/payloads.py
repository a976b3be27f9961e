"""Payloads to msgpack, refusing any that would not come back."""

from itertools import chain
from typing import Any

import msgpack
import numpy as np

from edlsh_store.errors import InvalidTypeError, InvalidValueError
from edlsh_store.support.arguments import describe

LARGEST_PAYLOAD = 1 << 20
DEEPEST_PAYLOAD = 100

_CONTAINERS = (list, tuple, dict)


class PayloadPacker:
    """For one thread's use."""

    def __init__(self) -> None:
        self._pack = msgpack.Packer(default=_from_numpy).pack

    def pack(self, name: str, payload: object) -> bytes:
        """Return the packed payload, or b"" for None."""
        if payload is None:
            return b""
        try:
            packed: bytes = self._pack(payload)
        except TypeError as error:
            raise InvalidTypeError(f"{name} is not a msgpack value: {error}") from None
        except (ValueError, OverflowError, RecursionError, BufferError) as error:
            _refuse_deep(name, payload)
            raise InvalidValueError(f"{name} is not a msgpack value: {error}") from None
        if len(packed) > LARGEST_PAYLOAD:
            raise InvalidValueError(
                f"{name} takes {len(packed):,} bytes, but the limit is 1 MiB ({LARGEST_PAYLOAD:,})"
            )
        if isinstance(payload, _CONTAINERS):
            # Each level takes a byte at least.
            if len(packed) > DEEPEST_PAYLOAD:
                _refuse_deep(name, payload)
            try:
                msgpack.unpackb(packed, strict_map_key=False)
            except (TypeError, ValueError):
                raise InvalidTypeError(
                    f"{name} has a tuple as a key, which could not be read back; use a str"
                ) from None
        return packed


def _from_numpy(value: object) -> object:
    # NumPy counts a duration as an integer, but the number alone would have lost its unit.
    if isinstance(value, np.timedelta64):
        raise TypeError(f"it holds {describe(value)}; convert it to text or a number")
    if isinstance(value, np.integer | np.float16 | np.float32 | np.bool_):
        return value.item()
    if isinstance(value, int):
        raise OverflowError("an integer does not fit 64 bits")
    raise TypeError(f"it holds {describe(value)}")


def _refuse_deep(name: str, payload: object) -> None:
    level: list[Any] = [payload]
    for _ in range(DEEPEST_PAYLOAD + 1):
        # By identity, so that a payload that holds itself twice does not double at each level.
        containers = {id(value): value for value in level if isinstance(value, _CONTAINERS)}
        if not containers:
            return
        children = (c.values() if isinstance(c, dict) else c for c in containers.values())
        level = list(chain.from_iterable(children))
    raise InvalidValueError(f"{name} is nested more than the limit of {DEEPEST_PAYLOAD} levels")
