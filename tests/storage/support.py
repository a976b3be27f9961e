import sqlite3
from contextlib import closing

from edlsh_store.storage import AREAS


def native(store):
    """The py-lmdb environment under a store."""
    return store._environment.ready().native


def reader_slots(store):
    """The process id in each of LMDB's occupied reader slots."""
    rows = [line.split() for line in native(store).readers().splitlines()]
    return [int(row[0]) for row in rows if row[0].isdigit()]


def blobs_on_disk(store):
    """Count the stored blobs, whether or not a snapshot would show them."""
    scheme, path = store.url().split("://")
    if scheme == "sqlite":
        with closing(sqlite3.connect(path)) as connection:
            return len(connection.execute("SELECT DISTINCT area, name FROM blobs").fetchall())
    handle = store._environment.ready()
    areas = [handle.areas()[area] for area in AREAS if area != "meta"]
    with handle.native.begin() as transaction:
        return sum(transaction.stat(area)["entries"] for area in areas)


def mapped_memory():
    """Count the resident bytes of mapped files, whether those are on a disk or in memory."""
    return memory_use("RssFile") + memory_use("RssShmem")


def memory_use(field):
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) << 10 for line in status if line.startswith(field))
