"""What a backend must do if its stores outlive a process and are shared between processes."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from edlsh_store.errors import WriterTimeoutError
from edlsh_store.storage import Mode, Store
from edlsh_store.storage.conformance.basic import StoreSuite
from edlsh_store.storage.conformance.forks import exit_code, needs_fork, start_child
from edlsh_store.storage.conformance.helpers import (
    PATIENCE,
    advance,
    commit,
    latest,
    read,
    whole_generation,
)


class DurableStoreSuite(StoreSuite):
    """Adds reopening, other processes and killed writers. The backend must be installed."""

    @pytest.mark.parametrize("mode", ["create", "write", "read", "immutable"])
    def test_commits_survive_reopening(self, store: Store, url: str, mode: Mode) -> None:
        commit(store, b"one", {"kept": b"1", "dropped": b"2"})
        commit(store, b"two", drop=["dropped"])
        with store.writer(PATIENCE) as writer:
            writer.put("strings", "aborted", b"3")
        store.close()
        with closing(self.open(url, mode)) as reopened:
            assert latest(reopened, "kept", "dropped", "aborted") == (b"two", b"1", None, None)

    def test_the_url_works_from_any_directory(
        self, store: Store, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
    ) -> None:
        commit(store, b"one")
        url = store.url()
        assert url is not None
        monkeypatch.chdir(tmp_path.parent)
        with closing(self.open(url, "read")) as reopened:
            assert latest(reopened) == (b"one",)

    def test_a_snapshot_ignores_other_processes(self, store: Store) -> None:
        with store.writer(PATIENCE) as writer:
            advance(writer)
        before = latest(store, "1")
        with store.snapshot() as snapshot:
            with _other_process(store, "5") as process:
                assert process.wait(PATIENCE) == 0
            assert (snapshot.manifest(), read(snapshot, "1")) == before
        assert whole_generation(store) == 6

    def test_processes_take_turns(self, store: Store) -> None:
        with _other_process(store, "40") as first, _other_process(store, "40") as second:
            # Reading while the interpreters start would only slow them down.
            _next_line(first)
            deadline = time.monotonic() + PATIENCE
            while None in (first.poll(), second.poll()) and time.monotonic() < deadline:
                whole_generation(store)
            assert (first.poll(), second.poll()) == (0, 0)
        assert whole_generation(store) == 80

    def test_the_lock_dies_with_its_holder(self, store: Store, url: str) -> None:
        commit(store, b"one", {"old": b"1"})
        with _other_process(store, "hold") as process:
            assert _next_line(process) == "holding"
            with closing(self.open(url, "write")) as second:
                assert latest(second, "old", "new") == (b"one", b"1", None)
                with pytest.raises(WriterTimeoutError):
                    second.writer(0.05)
        commit(store, b"two")
        assert latest(store, "old", "new") == (b"two", b"1", None)

    @pytest.mark.parametrize("delay", [0.001, 0.007, 0.03])
    def test_a_killed_writer_loses_nothing(self, store: Store, url: str, delay: float) -> None:
        with _other_process(store, "1000000") as process:
            store.close()
            acknowledged = int(_next_line(process))
            time.sleep(delay)
            process.kill()
            acknowledged = max([acknowledged, *map(int, process.communicate()[0].split())])
        with closing(self.open(url, "write")) as reopened:
            generation = whole_generation(reopened)
            assert generation >= acknowledged
            with reopened.writer(PATIENCE) as writer:
                advance(writer)
            assert whole_generation(reopened) == generation + 1

    @needs_fork
    def test_a_store_survives_fork(self, store: Store) -> None:
        def child() -> None:
            assert latest(store, "a") == (b"one", b"1")
            commit(store, b"two", drop=["a"])
            store.close()

        commit(store, b"one", {"a": b"1"})
        with store.snapshot() as snapshot:
            assert exit_code(start_child(child)) == 0
            assert (snapshot.manifest(), read(snapshot, "a")) == (b"one", b"1")
        assert latest(store, "a") == (b"two", None)

    @needs_fork
    def test_a_child_cannot_end_its_parents_write(self, store: Store) -> None:
        def child() -> None:
            writer.close()
            assert latest(store, "a") == (None, None)
            with pytest.raises(WriterTimeoutError):
                store.writer(0.01)

        with store.writer(PATIENCE) as writer:
            writer.put("strings", "a", b"1")
            assert exit_code(start_child(child)) == 0
            writer.commit(b"one")
        assert latest(store, "a") == (b"one", b"1")


@contextmanager
def _other_process(store: Store, role: str) -> Iterator[subprocess.Popen[bytes]]:
    """Run a writer in a new interpreter, and kill it on the way out."""
    url = store.url()
    assert url is not None, "a durable store needs a url()"
    command = [sys.executable, "-m", f"{__package__}.child", role, url]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(
        command, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def _next_line(process: subprocess.Popen[bytes]) -> str:
    assert process.stdout is not None
    return process.stdout.readline().decode().strip()
