"""Holds a background merge between its build and its last commit, so that tests can race it."""

import threading

from edlsh_store.access import detached, threads
from tests.durability.support import PATIENCE


def settle(index):
    assert index._access.merging.merger.settle(PATIENCE)


def merging_threads():
    return [thread for thread in threading.enumerate() if thread.name == threads.NAME]


class Stall:
    def __init__(self, monkeypatch):
        self.reached, self._released = threading.Event(), threading.Event()
        self._armed, self._build = [], detached.merge
        monkeypatch.setattr(detached, "merge", self._merge)

    def arm(self, *, resting=True):
        """Hold the next merge. Unless it is `resting`, it notices nothing and yields to nothing."""
        self.reached, self._released = threading.Event(), threading.Event()
        self._armed[:] = [(resting, self.reached, self._released)]

    def release(self):
        self._armed.clear()
        self._released.set()

    def _merge(self, workshop, *arguments):
        merged = self._build(workshop, *arguments)
        if threading.current_thread() in merging_threads() and self._armed:
            resting, reached, released = self._armed.pop()
            reached.set()
            while not released.wait(0.01 if resting else None):
                workshop.sink.rest()
        return merged
