"""Which state each call sees: snapshots, transactions, threads and forks."""

import os
from collections.abc import Callable, Generator, Hashable, Iterator
from contextlib import contextmanager
from typing import TypeVar, TypeVarTuple

from edlsh_store.access.blocks import Block
from edlsh_store.access.compaction import compact_draft
from edlsh_store.access.latest import Latest
from edlsh_store.access.merging import BackgroundMerging, InlineMerging, Merges
from edlsh_store.access.pins import Pin, outlived
from edlsh_store.errors import ClosedError, InvalidValueError, ReadOnlyError
from edlsh_store.ladder import queries
from edlsh_store.ladder.request import Request
from edlsh_store.ladder.routes import searcher
from edlsh_store.results import Match
from edlsh_store.segments.draft import Draft
from edlsh_store.segments.manifest import Manifest
from edlsh_store.segments.view import View
from edlsh_store.storage import Snapshot, Store, Writer
from edlsh_store.support.parallel import Pace
from edlsh_store.support.threads import caller

Answer = TypeVar("Answer")
Arguments = TypeVarTuple("Arguments")


class Access:
    """One handle's way into a store. Between calls it holds no snapshot and no lock.

    Blocks belong to their caller: a thread or, under gevent, a greenlet.
    """

    def __init__(
        self, store: Store, manifest: Manifest, *, readonly: bool, timeout: float, merges: Merges
    ) -> None:
        self.store, self.readonly, self.timeout = store, readonly, timeout
        self.settings = manifest.settings
        self.closed = False
        self._latest = Latest(manifest)
        kind = InlineMerging if readonly or merges == "inline" else BackgroundMerging
        self.merging = kind(store, self._latest, timeout)
        # One tuple, so that threads replace both halves at once.
        self._cached: tuple[Hashable, View] = (object(), View(manifest, object(), None))
        self._pins: dict[object, list[Pin]] = {}
        """A pin for each open block, by caller. While it is empty, no query asks who calls."""
        self._writing: dict[object, int] = {}
        """The callers that are inside a call that writes, or reads a transaction, and may run
        their code. Each has its process's id, since a forked child is not bound by this."""

    def read(
        self, query: Callable[[View, Snapshot, *Arguments], Answer], *arguments: *Arguments
    ) -> Answer:
        """Return `query(view, source, *arguments)`, which calls nothing back."""
        if self.closed:
            raise self._closed_error()
        if self._pins and (pin := self._own_pin()) is not None:
            if pin.draft is None:
                return query(pin.view(), pin.source, *arguments)
            # A signal handler can run inside a long query, and must not write under it.
            return self._guarded(pin, query, pin.view(), pin.source, *arguments)
        source = self.store.snapshot()
        try:
            version, view = self._cached
            if source.version() != version:
                view = self._refresh(source, source.version())
            return query(view, source, *arguments)
        finally:
            source.close()

    def matches(self, key: str, request: Request) -> list[Match]:
        """Do as `read(queries.matches, ...)` in fewer calls, which a short query would notice."""
        if self.closed or (self._pins and caller() in self._pins):
            return self.read(queries.matches, key, request)
        source = self.store.snapshot()
        try:
            version, view = self._cached
            if source.version() != version:
                view = self._refresh(source, source.version())
            return (view.searchers.get(request) or searcher(view, source, request)).search(key)
        finally:
            source.close()

    def read_long(
        self, query: Callable[[View, Snapshot, *Arguments], Answer], *arguments: *Arguments
    ) -> Answer:
        """Do as `read`, for a query that calls back, and must not be written under."""
        with self._holding() as pin:
            return self._guarded(pin, query, pin.view(), pin.source, *arguments)

    def stream(
        self,
        query: Callable[[View, Snapshot, *Arguments], Iterator[Answer]],
        *arguments: *Arguments,
    ) -> Iterator[Answer]:
        """Yield from `query(view, source, *arguments)`, for as long as its state stays valid."""
        with self._holding() as pin:
            view = pin.view()
            answers = query(view, pin.source, *arguments)
            while True:
                if self.closed:
                    raise self._closed_error()
                if pin.ended or pin.inherited or not _same_state(pin.view(), view):
                    raise ClosedError(
                        "the transaction that this join began in has ended or changed, or the "
                        "join is another process's; finish the join first"
                    )
                answer = self._guarded(pin, lambda: next(answers, None))
                if answer is None:
                    return
                yield answer

    # Ctrl-C can strike as a Python `__exit__` begins, and a traceback that is kept, as at a prompt,
    # then keeps the writer's lock too. So writes use `finally`, and close again after any failure.
    def write(self, change: Callable[[Draft], Answer]) -> Answer:
        """Return `change(draft)`, committed unless the caller is in a transaction."""
        if (pin := self._transaction_to_write()) is not None:
            return self._change(pin, change)
        writer = self.merging.begin_write()
        try:
            try:
                pin = self._begin(writer)
                answer = self._change(pin, change)
                self._commit(pin)
            finally:
                writer.close()
        except BaseException:
            writer.close()
            raise
        self._after_write(pin)
        return answer

    def compact(self, pace: Pace) -> None:
        if self._transaction_to_write() is not None:
            self.write(lambda draft: compact_draft(draft, pace))
            return
        self._refusing_writes(self.merging.compact, pace)

    def snapshot(self) -> Generator[None, None, None]:
        with self._holding() as pin:
            yield from self._pinned(pin)

    def transaction(self) -> Generator[None, None, None]:
        if (pin := self._transaction_to_write()) is not None:
            assert pin.draft is not None
            with Block(self.snapshot(), None), pin.draft.savepoint():
                yield
            if pin.ended or pin.inherited:
                raise outlived()
            return
        writer = self.merging.begin_write()
        try:
            try:
                pin = self._begin(writer)
                try:
                    yield from self._pinned(pin)
                finally:
                    pin.ended = True
                self._commit(pin)
            finally:
                writer.close()
        except BaseException:
            writer.close()
            raise
        self._after_write(pin)

    def close(self) -> None:
        self.closed = True
        self._cached = (object(), View(self._latest.manifest, object(), None))
        self.merging.close()

    def _pinned(self, pin: Pin) -> Generator[None, None, None]:
        """Bind the caller to a pin for one block.

        Generators and coroutines may end their blocks in any order, and in another thread.
        """
        owner = caller()
        pins = self._pins.get(owner, [])
        try:
            pins.append(pin)
            self._pins[owner] = pins
            yield
        finally:
            pins.remove(pin)
            if not pins and owner in self._pins:
                del self._pins[owner]

    def _own_pin(self) -> Pin | None:
        if self.closed:
            raise self._closed_error()
        innermost = self._pins.get(caller(), ())[-1:]
        return innermost[0] if innermost and not innermost[0].inherited else None

    @contextmanager
    def _holding(self) -> Iterator[Pin]:
        """Yield the caller's pin, or else one on the latest commit."""
        pin, holder = self._own_pin() or self._fresh_pin(), object()
        try:
            pin.holders.add(holder)
            yield pin
        finally:
            pin.holders.discard(holder)
            if pin.draft is None and not pin.holders:
                pin.ended = True
                pin.source.close()

    def _fresh_pin(self) -> Pin:
        source = self.store.snapshot()
        try:
            return Pin(source, self._refresh(source, source.version()))
        except BaseException:
            source.close()
            raise

    def _transaction_to_write(self) -> Pin | None:
        """Return the caller's transaction, if it has one. Raises if the caller may not write."""
        pin = self._own_pin()
        if self.readonly:
            raise ReadOnlyError("the index is open read-only; open it without readonly=True")
        if self._writing and self._writing.get(caller()) == os.getpid():
            raise InvalidValueError(
                "the index cannot be written from a callback or iterable that it is running; "
                "write after that call returns"
            )
        if pin is None or pin.draft is None:
            return None
        if pin.ended:
            raise outlived()
        return pin

    def _begin(self, writer: Writer) -> Pin:
        return Pin(writer, self.merging.draft(writer, self._refresh(writer, object())))

    def _commit(self, pin: Pin) -> None:
        if self.closed or pin.inherited:
            raise ClosedError(
                "the index was closed, or the process forked, during a write that is therefore "
                "not committed here"
            )
        assert pin.draft is not None
        self._latest.manifest = pin.draft.commit()

    def _after_write(self, pin: Pin) -> None:
        assert pin.draft is not None
        self.merging.after_write(pin.draft)

    def _change(self, pin: Pin, change: Callable[[Draft], Answer]) -> Answer:
        assert pin.draft is not None
        return self._guarded(pin, change, pin.draft)

    def _guarded(
        self, pin: Pin, call: Callable[[*Arguments], Answer], *arguments: *Arguments
    ) -> Answer:
        """Make a call, refusing writes from inside it if it works on a draft."""
        return call(*arguments) if pin.draft is None else self._refusing_writes(call, *arguments)

    def _refusing_writes(
        self, call: Callable[[*Arguments], Answer], *arguments: *Arguments
    ) -> Answer:
        owner, process = caller(), os.getpid()
        if self._writing.get(owner) == process:
            return call(*arguments)
        try:
            self._writing[owner] = process
            return call(*arguments)
        finally:
            self._writing.pop(owner, None)

    def _refresh(self, source: Snapshot, version: Hashable) -> View:
        view = self._cached[1].moved_to(self._latest.of(source), source)
        self._cached = (version, view)
        return view

    @staticmethod
    def _closed_error() -> ClosedError:
        return ClosedError("the index is closed; open it again")


def _same_state(one: View, other: View) -> bool:
    return one.manifest is other.manifest and one.mapping == other.mapping
