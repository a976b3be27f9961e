"""What a backend must do to be safe under a server that forks without Python's hooks."""

from collections.abc import Callable
from contextlib import closing

import pytest

from edlsh_store.errors import StorageError, WriterTimeoutError
from edlsh_store.storage import Store
from edlsh_store.storage.conformance.durable import DurableStoreSuite
from edlsh_store.storage.conformance.forks import exit_code, needs_fork, start_child
from edlsh_store.storage.conformance.helpers import (
    LARGE,
    PATIENCE,
    advance,
    commit,
    latest,
    read,
    whole_generation,
)


class ServerStoreSuite(DurableStoreSuite):
    """Adds forks that run no hooks, writers whose lock has failed, and checks beside a writer."""

    def disable_lock(self) -> None:
        """Make every writer of this process, a child, get the lock at once.

        Override this if the backend's commits have a defence of their own, to have that tested.
        """
        raise NotImplementedError

    @needs_fork
    @pytest.mark.parametrize("handle", ["inherited", "new"])
    def test_bare_children_take_turns(self, store: Store, url: str, handle: str) -> None:
        def child() -> None:
            with closing(store if handle == "inherited" else self.open(url, "write")) as own:
                for _ in range(25):
                    with own.writer(PATIENCE) as writer:
                        generation = advance(writer)
                    assert whole_generation(own) >= generation

        with store.writer(PATIENCE) as writer:
            advance(writer)
        children = [start_child(child, bare=True) for _ in range(3)]
        assert [exit_code(child) for child in children] == [0, 0, 0]
        assert whole_generation(store) == 76

    @needs_fork
    def test_a_bare_child_cannot_end_its_parents_write(self, store: Store) -> None:
        def child() -> None:
            writer.close()
            with pytest.raises(WriterTimeoutError):
                store.writer(0.01)

        with store.writer(PATIENCE) as writer:
            writer.put("strings", "a", b"1")
            for _ in range(2):
                assert exit_code(start_child(child, bare=True)) == 0
            writer.commit(b"one")
        assert latest(store, "a") == (b"one", b"1")

    @needs_fork
    def test_a_bare_child_cannot_end_its_parents_snapshot(self, store: Store) -> None:
        def child() -> None:
            snapshot.close()
            commit(store, b"two", drop=["old"])
            for number in range(8):
                commit(store, b"more", {str(number): bytes(len(old))})
            store.close()

        old = bytes(range(256)) * 100
        commit(store, b"one", {"old": old})
        with store.snapshot() as snapshot:
            assert exit_code(start_child(child, bare=True)) == 0
            assert (snapshot.manifest(), read(snapshot, "old")) == (b"one", old)

    @needs_fork
    @pytest.mark.parametrize("size", [1, LARGE])
    def test_a_commit_refuses_a_manifest_it_did_not_start_from(
        self, store: Store, size: int
    ) -> None:
        def write_after_the_rival() -> None:
            writer.put("strings", "a", bytes(size))
            writer.commit(b"late")

        commit(store, b"one")
        with store.writer(PATIENCE) as writer:
            self._without_lock(lambda: commit(store, b"rival", {"a": b"1"}))
            with pytest.raises(StorageError):
                write_after_the_rival()
        commit(store, b"two")
        assert latest(store, "a") == (b"two", b"1")

    @needs_fork
    def test_a_rivals_tidying_cannot_spoil_a_commit(self, store: Store) -> None:
        commit(store, b"one")
        with store.writer(PATIENCE) as writer:
            writer.put("strings", "a", bytes(LARGE))
            self._without_lock(lambda: store.writer(0).close())
            try:
                writer.commit(b"two")
            except StorageError:
                expected: tuple[bytes, bytes | None] = b"one", None
            else:
                expected = b"two", bytes(LARGE)
        is_whole = latest(store, "a") == expected
        assert is_whole

    @needs_fork
    def test_the_structure_verifies_beside_a_writer(self, store: Store) -> None:
        def write() -> None:
            for _ in range(60):
                with store.writer(PATIENCE) as writer:
                    advance(writer)
                    writer.verify_structure()

        with store.snapshot() as first:
            child = start_child(write)
            for _ in range(60):
                with store.snapshot() as snapshot:
                    snapshot.verify_structure()
            assert exit_code(child) == 0
            first.verify_structure()

    def _without_lock(self, rival: Callable[[], None]) -> None:
        def child() -> None:
            self.disable_lock()
            rival()

        if type(self).disable_lock is ServerStoreSuite.disable_lock:
            pytest.skip("this suite does not override disable_lock()")
        assert exit_code(start_child(child)) == 0
