"""The other process of the durable suite. Its arguments are "hold" or a count, and a URL."""

import sys
from contextlib import closing

from edlsh_store.storage import Store, open_store
from edlsh_store.storage.conformance.helpers import LARGE, PATIENCE, advance


def hold(store: Store) -> None:
    """Begin a large write, and keep it open until standard input ends."""
    with store.writer(PATIENCE) as writer:
        writer.drop("strings", "old")
        writer.put("strings", "new", bytes(LARGE))
        print("holding", flush=True)
        sys.stdin.read()


def write(store: Store, commits: int) -> None:
    """Commit generations, and acknowledge each."""
    for _ in range(commits):
        with store.writer(PATIENCE) as writer:
            generation = advance(writer)
        print(generation, flush=True)


if __name__ == "__main__":
    role, url = sys.argv[1:]
    with closing(open_store(url, "write")) as opened:
        if role == "hold":
            hold(opened)
        else:
            write(opened, int(role))
