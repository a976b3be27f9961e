"""What every backend must do within one process."""

import random
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from types import FrameType

import pytest

from edlsh_store.errors import IndexNotFoundError, ReadOnlyError, WriterTimeoutError
from edlsh_store.storage import AREAS, Mode, Store, open_store
from edlsh_store.storage.conformance.helpers import (
    LARGE,
    PATIENCE,
    advance,
    commit,
    latest,
    read,
    whole_generation,
)


class StoreSuite:
    """Subclass this under a name that starts with `Test`, and override `location`."""

    def location(self, directory: Path) -> str:
        """Return the URL of a store that does not exist yet. `directory` is empty and unique."""
        raise NotImplementedError("a conformance suite must override location()")

    def open(self, location: str, mode: Mode) -> Store:
        """Open a store. Override this to test a backend that is not installed."""
        return open_store(location, mode)

    @pytest.fixture
    def url(self, tmp_path: Path) -> str:
        return self.location(tmp_path)

    @pytest.fixture
    def store(self, url: str) -> Iterator[Store]:
        with closing(self.open(url, "create")) as store:
            yield store

    def test_a_new_store_is_blank(self, store: Store) -> None:
        assert latest(store, "a") == (None, None)
        with store.writer(PATIENCE) as writer:
            assert writer.manifest() is None

    @pytest.mark.parametrize("mode", ["write", "read", "immutable"])
    def test_only_create_makes_a_store(self, url: str, mode: Mode) -> None:
        for _ in range(2):
            with pytest.raises(IndexNotFoundError):
                self.open(url, mode)

    @pytest.mark.parametrize("mode", ["create", "write", "read", "immutable"])
    def test_a_second_handle_sees_the_same_store(self, store: Store, url: str, mode: Mode) -> None:
        commit(store, b"one", {"a": b"1"})
        with closing(self.open(url, mode)) as second:
            assert latest(second, "a") == (b"one", b"1")
        second.close()
        commit(store, b"two")
        assert latest(store, "a") == (b"two", b"1")

    @pytest.mark.parametrize("mode", ["read", "immutable"])
    def test_a_read_only_handle_refuses_to_write(self, store: Store, url: str, mode: Mode) -> None:
        commit(store, b"one")
        with closing(self.open(url, mode)) as reader, pytest.raises(ReadOnlyError):
            reader.writer(0)

    def test_a_reader_sees_each_commit(self, store: Store, url: str) -> None:
        commit(store, b"one")
        with closing(self.open(url, "read")) as reader:
            assert latest(reader, "a") == (b"one", None)
            commit(store, b"two", {"a": b"1"})
            assert latest(reader, "a") == (b"two", b"1")

    def test_areas_are_separate(self, store: Store) -> None:
        with store.writer(PATIENCE) as writer:
            for area in AREAS:
                writer.put(area, "a", area.encode())
            writer.commit(b"one")
        commit(store, b"two", drop=["a"])
        with store.snapshot() as snapshot:
            for area in AREAS:
                assert read(snapshot, "a", area) == (None if area == "strings" else area.encode())

    def test_every_legal_name_is_distinct(self, store: Store) -> None:
        names = ["a", "A", "a.", ".", "..", "-", "1", "01", "1.0", "manifest", "x" * 200]
        with store.writer(PATIENCE) as writer:
            for area in AREAS:
                for name in names:
                    writer.put(area, name, name.encode())
            writer.commit(b"one")
        with store.snapshot() as snapshot:
            assert snapshot.manifest() == b"one"
            for area in AREAS:
                assert [read(snapshot, name, area) for name in names] == [*map(str.encode, names)]

    @pytest.mark.parametrize("size", [0, 1, 2000, 4096, 100_000, LARGE])
    def test_blobs_come_back_unchanged(self, store: Store, size: int) -> None:
        blob = random.Random(size).randbytes(size)
        commit(store, b"one", {"a": blob})
        is_unchanged = latest(store, "a")[1] == blob
        assert is_unchanged

    @pytest.mark.parametrize("size", [0, 1 << 20])
    def test_manifests_come_back_unchanged(self, store: Store, size: int) -> None:
        manifest = random.Random(size).randbytes(size)
        commit(store, manifest)
        (found,) = latest(store)
        is_unchanged = isinstance(found, bytes) and found == manifest
        assert is_unchanged

    def test_a_writer_sees_its_own_changes(self, store: Store) -> None:
        commit(store, b"one", {"kept": b"1", "dropped": b"2"})
        names = "kept", "dropped", "new", "brief"
        with store.writer(PATIENCE) as writer:
            writer.drop("strings", "dropped")
            writer.put("strings", "new", b"3")
            writer.put("strings", "brief", b"4")
            writer.drop("strings", "brief")
            assert writer.manifest() == b"one"
            assert [read(writer, name) for name in names] == [b"1", None, b"3", None]
            writer.commit(b"two")
        assert latest(store, *names) == (b"two", b"1", None, b"3", None)

    @pytest.mark.parametrize("size", [1, LARGE])
    def test_an_aborted_write_is_never_seen(self, store: Store, size: int) -> None:
        commit(store, b"one", {"old": b"1"})
        with store.writer(PATIENCE) as writer:
            writer.drop("strings", "old")
            writer.put("strings", "new", bytes(size))
            assert latest(store, "old", "new") == (b"one", b"1", None)
        writer.close()
        assert latest(store, "old", "new") == (b"one", b"1", None)
        commit(store, b"two")
        assert latest(store, "old", "new") == (b"two", b"1", None)
        commit(store, b"three", {"new": b"2"})
        assert latest(store, "new") == (b"three", b"2")

    def test_a_commit_is_atomic(self, store: Store) -> None:
        """Look from another thread before each line of Python that a commit runs."""

        def look(frame: FrameType, event: str, argument: object) -> object:
            if event == "line" and len(looks) < 2000:
                looks.append(pool.submit(whole_generation, store))
                # A backend may hold a short internal lock here; then the look happens later.
                done = threading.Event()
                looks[-1].add_done_callback(lambda _: done.set())
                done.wait(0.01)
            return look

        with store.writer(PATIENCE) as writer:
            advance(writer)
        with ThreadPoolExecutor(1) as pool, store.writer(PATIENCE) as writer:
            looks = [pool.submit(whole_generation, store)]
            looks[0].result()
            previous = sys.gettrace()
            sys.settrace(look)  # type: ignore[arg-type]
            try:
                advance(writer)
            finally:
                sys.settrace(previous)
        seen = {future.result() for future in looks}
        assert seen | {whole_generation(store)} == {1, 2}

    def test_a_snapshot_never_changes(self, store: Store) -> None:
        old = bytes(range(256)) * 100
        commit(store, b"one", {"old": old})
        with store.snapshot() as used, store.snapshot() as untouched:
            lent, version = used.get("strings", "old"), used.version()
            commit(store, b"two", {"new": b"2"}, drop=["old"])
            for number in range(5):
                commit(store, b"more", {str(number): bytes(len(old))})
            assert lent == old
            assert used.version() == version
            for snapshot in (used, untouched):
                assert snapshot.manifest() == b"one"
                assert (read(snapshot, "old"), read(snapshot, "new")) == (old, None)

    def test_each_commit_has_its_own_version(self, store: Store) -> None:
        versions = set()
        for number in range(5):
            with store.snapshot() as snapshot:
                versions.add(snapshot.version())
            commit(store, b"%d" % number)
        assert len(versions) == 5

    def test_what_was_lent_lasts_while_the_mapping_does(self, store: Store) -> None:
        blobs = {str(size): random.Random(size).randbytes(size) for size in (9, 1500, 3000, 50_000)}
        commit(store, b"one", blobs)
        with store.snapshot() as snapshot:
            lent = {name: snapshot.get("strings", name) for name in blobs}
            mapping = snapshot.mapping()
        for number in range(10):
            commit(store, b"more", {f"{number}.other": bytes(1000 * number)})
        with store.snapshot() as snapshot:
            assert snapshot.mapping() != mapping or lent == blobs

    def test_a_snapshot_outlives_its_store(self, store: Store) -> None:
        blob = b"x" * 100_000
        commit(store, b"one", {"a": blob})
        with store.snapshot() as snapshot:
            lent = snapshot.get("strings", "a")
            store.close()
            assert lent == blob
        snapshot.close()

    def test_a_snapshot_moves_between_threads(self, store: Store) -> None:
        commit(store, b"one", {"a": b"1"})
        with ThreadPoolExecutor(1) as pool, store.snapshot() as snapshot:
            assert pool.submit(read, snapshot, "a").result() == b"1"
            pool.submit(snapshot.close).result()

    def test_readers_do_not_wait_for_a_writer(self, store: Store, url: str) -> None:
        def open_and_read() -> tuple[bytes | None, ...]:
            with closing(self.open(url, "read")) as reader:
                return latest(reader, "a")

        commit(store, b"one")
        with ThreadPoolExecutor(1) as pool, store.writer(PATIENCE) as writer:
            writer.put("strings", "a", b"1")
            assert pool.submit(open_and_read).result(PATIENCE) == (b"one", None)

    @pytest.mark.parametrize("timeout", [0, 0.05])
    def test_a_second_writer_times_out(self, store: Store, url: str, timeout: float) -> None:
        with ThreadPoolExecutor(1) as pool, closing(self.open(url, "write")) as second:
            with store.writer(timeout) as writer:
                for handle in (store, second):
                    waiting = pool.submit(lambda other: other.writer(timeout).close(), handle)
                    assert isinstance(waiting.exception(PATIENCE), WriterTimeoutError)
                writer.commit(b"one")
            with second.writer(timeout) as writer:
                assert writer.manifest() == b"one"

    def test_writers_take_turns(self, store: Store) -> None:
        def work() -> None:
            for _ in range(10):
                with store.writer(PATIENCE) as writer:
                    generation = advance(writer)
                assert whole_generation(store) >= generation

        with ThreadPoolExecutor(4) as pool:
            for future in [pool.submit(work) for _ in range(4)]:
                future.result()
        assert whole_generation(store) == 40
