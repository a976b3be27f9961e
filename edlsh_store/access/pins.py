"""The states that open blocks hold on to."""

import os

from edlsh_store.errors import ClosedError
from edlsh_store.segments.draft import Draft
from edlsh_store.segments.view import View
from edlsh_store.storage import Snapshot


class Pin:
    """A state that several calls share: a snapshot's, or a transaction's as it changes."""

    def __init__(self, source: Snapshot, state: View | Draft) -> None:
        self.source, self._state = source, state
        self.draft = state if isinstance(state, Draft) else None
        self.ended = False
        self.holders: set[object] = set()
        """The blocks and calls that use a snapshot. The last to leave closes it."""
        self._process = os.getpid()

    @property
    def inherited(self) -> bool:
        """Tell whether it belongs to the process that this one was forked from."""
        return self._process != os.getpid()

    def view(self) -> View:
        if self.ended:
            raise outlived()
        return self._state.view() if isinstance(self._state, Draft) else self._state


def outlived() -> ClosedError:
    return ClosedError(
        "this block began inside a transaction that has ended, or is another process's; "
        "do not yield or await inside transaction()"
    )
