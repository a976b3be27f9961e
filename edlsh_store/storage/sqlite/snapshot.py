"""Reading: a snapshot is one SQLite read transaction."""

from collections.abc import Hashable

from edlsh_store.storage.contract import Area, Snapshot
from edlsh_store.storage.plumbing import gate
from edlsh_store.storage.plumbing.gate import calls, forking, settled
from edlsh_store.storage.sqlite import database, structure
from edlsh_store.storage.sqlite.pool import Link, Pool

_HEAD = "SELECT generation FROM head"


class SqliteSnapshot(Snapshot):
    """Holds its transaction by leaving a statement unfinished, which saves BEGIN and COMMIT.

    The statement has two rows. Fetching the first, the generation, begins the transaction, and
    fetching the second ends it.
    """

    __slots__ = ("_generation", "_link", "_pool")
    _generation: tuple[int]
    _link: Link | None
    _pool: Pool

    def begin(self, pool: Pool) -> None:
        """Runs in a gated call."""
        self._pool = pool
        link = pool.borrow()
        try:
            self._generation = link.pin.execute(_HEAD).fetchone()
            self._link = link
        except BaseException:
            link.close()
            raise

    def manifest(self) -> bytes | None:
        return self._pool.call(self._manifest)

    def get(self, area: Area, name: str) -> bytes | None:
        return self._pool.call(self._get, area, name)

    def version(self) -> Hashable:
        if self._link is None or not self._link.is_open:
            raise gate.ended("snapshot")
        return self._generation

    def verify_structure(self) -> None:
        self._pool.call(self._open_link)
        structure.verify(self._pool)

    def close(self) -> None:
        # Every query pays for this, so the usual case does without `Pool.call` and `give_back`.
        pool = self._pool
        if settled[0]:
            try:
                calls.add(self)
                link = self._link
                if link is not None and link.is_open and len(pool.idle) < pool.room and not forking:
                    self._link = None
                    link.pin.fetchall()
                    pool.idle.append(link)
                    return
            except database.FAILURES as error:
                raise database.translate(error, pool.path) from error
            finally:
                calls.discard(self)
        pool.call(self._end)

    def _end(self) -> None:
        link, self._link = self._link, None
        if link is not None and link.is_open:
            link.pin.fetchall()
            self._pool.give_back(link)

    def _open_link(self) -> Link:
        if self._link is None or not self._link.is_open:
            raise gate.ended("snapshot")
        return self._link

    def _manifest(self) -> bytes | None:
        link = self._open_link()
        # A file that had no log when it was opened gains one with the next writer's commit.
        self._pool.connections.anchor()
        return link.read_manifest()

    def _get(self, area: Area, name: str) -> bytes | None:
        link = self._open_link()
        staged = "SELECT 1 FROM staged WHERE area = ? AND name = ?"
        if link.connection.execute(staged, (area, name)).fetchall():
            return None
        return link.read_blob(area, name)
