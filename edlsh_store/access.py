"""Which state each call sees: snapshots, transactions, threads and forks. Private."""

import os
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from edlsh_store.errors import ClosedError, InvalidValueError, ReadOnlyError
from edlsh_store.ladder.plan import build_rungs
from edlsh_store.segments.blobs import damaged
from edlsh_store.segments.draft import Draft
from edlsh_store.segments.manifest import Manifest, decode_manifest
from edlsh_store.segments.view import View
from edlsh_store.storage import Snapshot, Store

Answer = TypeVar("Answer")


class Pin:
    """A state that several calls share: a snapshot's, or a transaction's as it changes."""

    def __init__(self, source: Snapshot, state: View | Draft) -> None:
        self.source, self._state = source, state
        self.draft = state if isinstance(state, Draft) else None
        self.ended = False
        self._process = os.getpid()

    @property
    def inherited(self) -> bool:
        """Tell whether it belongs to the process that this one was forked from."""
        return self._process != os.getpid()

    def view(self) -> View:
        return self._state.view() if isinstance(self._state, Draft) else self._state


class _ThreadState(threading.local):
    pin: Pin | None = None
    writing_process: int | None = None
    """Set while a call writes, or reads a transaction, and may run the caller's code."""


class Access:
    """One handle's way into a store. Between calls it holds no snapshot and no lock."""

    def __init__(self, store: Store, manifest: Manifest, *, readonly: bool, timeout: float) -> None:
        self.store, self.readonly, self.timeout = store, readonly, timeout
        self.settings = manifest.settings
        self.closed = False
        self._manifest = manifest
        # One tuple, so that threads replace both halves at once.
        self._cached: tuple[Hashable, View] = (object(), View(manifest, object(), None))
        self._thread = _ThreadState()

    def read(self, query: Callable[..., Answer], *arguments: Any) -> Answer:
        """Return `query(view, source, *arguments)`, which must run none of the caller's code."""
        if self.closed:
            raise self._closed_error()
        pin = self._thread.pin
        if pin is not None and not pin.inherited:
            return query(pin.view(), pin.source, *arguments)
        source = self.store.snapshot()
        try:
            version, view = self._cached
            if source.version() != version:
                view = self._refresh(source, source.version())
            return query(view, source, *arguments)
        finally:
            source.close()

    def read_long(self, query: Callable[..., Answer], *arguments: Any) -> Answer:
        """Do as `read`, for a query that calls back, and must not be written under."""
        with self._holding() as pin, self._guarding(pin):
            return query(pin.view(), pin.source, *arguments)

    def stream(self, query: Callable[..., Iterator[Answer]], *arguments: Any) -> Iterator[Answer]:
        """Yield from `query(view, source, *arguments)`, for as long as its state stays valid."""
        with self._holding() as pin:
            view = pin.view()
            answers = query(view, pin.source, *arguments)
            while True:
                if self.closed:
                    raise self._closed_error()
                if pin.ended or pin.inherited or not _same_state(pin.view(), view):
                    raise ClosedError(
                        "the snapshot or transaction that this join began in has ended or changed, "
                        "or is another process's; finish the join first"
                    )
                with self._guarding(pin):
                    answer = next(answers, None)
                if answer is None:
                    return
                yield answer

    def write(self, change: Callable[[Draft], Answer]) -> Answer:
        """Return `change(draft)`, committed unless the thread is in a transaction."""
        with self._drafting() as pin, self._guarding(pin):
            assert pin.draft is not None
            return change(pin.draft)

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        with self._holding() as pin, self._pinning(pin):
            yield

    @contextmanager
    def transaction(self) -> Iterator[None]:
        nested = self._transaction_pin() is not None
        with self._drafting() as pin, self._pinning(pin):
            if nested and pin.draft is not None:
                with pin.draft.savepoint():
                    yield
            else:
                yield

    def close(self) -> None:
        self.closed = True
        self._cached = (object(), View(self._manifest, object(), None))

    def _own_pin(self) -> Pin | None:
        if self.closed:
            raise self._closed_error()
        pin = self._thread.pin
        return None if pin is None or pin.inherited else pin

    def _transaction_pin(self) -> Pin | None:
        pin = self._own_pin()
        return pin if pin is not None and pin.draft is not None else None

    @contextmanager
    def _holding(self) -> Iterator[Pin]:
        """Yield the thread's pin, or else one on the latest commit."""
        if (pin := self._own_pin()) is not None:
            yield pin
            return
        with self.store.snapshot() as source:
            pin = Pin(source, self._refresh(source, source.version()))
            try:
                yield pin
            finally:
                pin.ended = True

    @contextmanager
    def _drafting(self) -> Iterator[Pin]:
        """Yield the thread's transaction, or else a new one that commits on leaving."""
        pin = self._transaction_pin()
        if self.readonly:
            raise ReadOnlyError("the index is open read-only; open it without readonly=True")
        if self._thread.writing_process == os.getpid():
            raise InvalidValueError(
                "the index cannot be written from a callback or iterable that it is running; "
                "write after that call returns"
            )
        if pin is not None:
            yield pin
            return
        with self.store.writer(self.timeout) as writer:
            draft = Draft(writer, self._refresh(writer, object()), build_rungs)
            pin = Pin(writer, draft)
            try:
                yield pin
            finally:
                pin.ended = True
            if self.closed or pin.inherited:
                raise ClosedError(
                    "the index was closed, or the process forked, during a write that is therefore "
                    "not committed here"
                )
            self._manifest = draft.commit()

    @contextmanager
    def _pinning(self, pin: Pin) -> Iterator[None]:
        outer, self._thread.pin = self._thread.pin, pin
        try:
            yield
        finally:
            self._thread.pin = outer

    @contextmanager
    def _guarding(self, pin: Pin) -> Iterator[None]:
        outer = self._thread.writing_process
        try:
            if pin.draft is not None:
                self._thread.writing_process = os.getpid()
            yield
        finally:
            self._thread.writing_process = outer

    def _refresh(self, source: Snapshot, version: Hashable) -> View:
        encoded, manifest = source.manifest(), self._manifest
        if encoded is None:
            raise damaged("its manifest has vanished")
        if encoded != manifest.encoded:
            manifest = decode_manifest(bytes(encoded))
            if manifest.uuid != self._manifest.uuid:
                raise ClosedError("another index has replaced this one; open it again")
            self._manifest = manifest
        view = self._cached[1].moved_to(manifest, source)
        self._cached = (version, view)
        return view

    @staticmethod
    def _closed_error() -> ClosedError:
        return ClosedError("the index is closed; open it again")


def _same_state(one: View, other: View) -> bool:
    return one.manifest is other.manifest and one.mapping == other.mapping
