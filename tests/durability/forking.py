"""Programs that fork, run by test_bare_fork.py in interpreters of their own.

The arguments are a program's name, an index's URL, and the program's options.
"""

import ctypes
import os
import signal
import sys

bare_fork = ctypes.PyDLL(None).fork


def two_children_add(url, generations):
    from edlsh_store import Index

    index = Index.create(url)
    index.add("from the parent")
    children = []
    for name in "ab":
        if (child := bare_fork()) == 0:
            if generations == "2" and (grandchild := bare_fork()):
                sys.exit(os.waitstatus_to_exitcode(os.waitpid(grandchild, 0)[1]))
            for number in range(40):
                text = f"{name} {number}"
                assert index.add(text) in [match.id for match in index.search(text, 0)]
            sys.exit()
        children.append(child)
    assert [os.waitpid(child, 0)[1] for child in children] == [0, 0]


def late_child(url, kind):
    """The child does nothing until its parent has reopened the index, added and been killed."""
    parent_lives, held_by_parent = os.pipe()

    def wait_for_the_parent():
        os.close(held_by_parent)
        os.read(parent_lives, 1)

    # Registered first, so that it delays the library's own hooks.
    os.register_at_fork(after_in_child=wait_for_the_parent)
    from edlsh_store import Index

    index = Index.create(url)
    index.add("before the fork")
    if (os.fork() if kind == "hooks" else bare_fork()) == 0:
        if kind != "hooks":
            wait_for_the_parent()
        if kind == "opens afresh":
            assert len(Index.open(url)) == 2
        elif kind == "queries":
            assert len(index) == 2
        elif kind == "closes":
            index.close()
        elif kind == "forks again":
            os.register_at_fork(after_in_child=lambda: os._exit(0))
            held_by_parent = os.dup(parent_lives)
            parent_lives = os.open(os.devnull, os.O_RDONLY)
            os.waitpid(os.fork(), 0)
        print("the child is done")
        sys.exit()
    index.close()
    index = Index.open(url)
    index.add("after the fork")
    os.kill(os.getpid(), signal.SIGKILL)


def child_outlives_parent(url, handle):
    """The parent's exit removes SQLite's log, unless the child has taken locks of its own."""
    from edlsh_store import Index

    (parent_lives, held_by_parent), (child_added, tell_parent) = os.pipe(), os.pipe()
    index = Index.create(url)
    index.add("before the fork")
    if bare_fork() == 0:
        os.close(held_by_parent)
        own = index if handle == "inherited" else Index.open(url)
        own.add("beside the parent")
        os.write(tell_parent, b".")
        os.read(parent_lives, 1)
        own.add("after the parent")
        print("the child is done", flush=True)
        os.kill(os.getpid(), signal.SIGKILL)
    os.close(tell_parent)
    os.read(child_added, 1)
    index.close()


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
