"""A context manager that Ctrl-C cannot leave open.

Python may raise KeyboardInterrupt as `__enter__` returns or `__exit__` begins, and then runs no
clean-up. A transaction left open so would swallow the thread's later writes. But the `with`
statement always drops the `__exit__` that it looked up, so that object's death ends the block.
"""

import weakref
from collections.abc import Callable, Generator
from contextlib import contextmanager
from functools import partial
from typing import Any, Generic, TypeVar

from edlsh_store.errors import ClosedError

Value = TypeVar("Value")


class _WatchedExit:
    def __get__(self, block: "Block[Any] | None", owner: object) -> Callable[..., bool | None]:
        if block is None:
            return Block.leave
        # A partial has no frame, so no traceback keeps it alive.
        leave = partial(block.leave)
        if not block.entered:
            block.watch = weakref.ref(leave, block.abandon)
        return leave


class Block(Generic[Value]):
    """Runs a generator as `contextmanager` does, and gives `value` to the `with` statement."""

    def __init__(self, steps: Generator[None, None, None], value: Value) -> None:
        self._steps, self._value = steps, value
        self._manager = contextmanager(lambda: steps)()
        self.entered = False
        self.watch: object = None

    def __enter__(self) -> Value:
        if self.entered:
            raise ClosedError("a snapshot or transaction serves one block; ask for another")
        self.entered = True
        self._manager.__enter__()
        return self._value

    __exit__ = _WatchedExit()

    def leave(self, *exception: Any) -> bool | None:
        suppress = self._manager.__exit__(*exception)
        # Spares the usual case a callback, in which Python would ignore a Ctrl-C.
        self.watch = None
        return suppress

    def abandon(self, watch: object) -> None:
        self.watch = None
        if self.entered:
            self._steps.close()
