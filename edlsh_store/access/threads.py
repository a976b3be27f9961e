"""Starts merging threads, unless the server that runs this process cannot bear one."""

import sys
from collections.abc import Callable
from typing import Any

from edlsh_store.support import threads

NAME = "edlsh-merges"

# The values with which uWSGI's configuration turns a flag off.
_OFF = None, b"0", b"false", b"n", b"no", b"off"


def start(work: Callable[[], object]) -> bool:
    """Do `work` in a new thread, or tell that this process cannot have one."""
    uwsgi = sys.modules.get("uwsgi")
    if hasattr(uwsgi, "worker_id") and not _bears_threads(uwsgi):
        return False
    return threads.start(work, NAME) is not None


def _bears_threads(uwsgi: Any) -> bool:
    """Tell whether a thread may outlast the call that starts it, in this process of uWSGI's.

    With threads disabled, an idle worker keeps the GIL, and a merge would stop with the writer's
    lock held. The master forks at any time, by default without Python's hooks and without the
    GIL. If a thread has the GIL just then, the new worker waits for it for ever.
    """
    if not getattr(uwsgi, "has_threads", True):
        return False
    if uwsgi.worker_id() or uwsgi.mule_id():
        return True
    hooks = uwsgi.opt.get("py-call-uwsgi-fork-hooks")
    return (hooks.lower() if isinstance(hooks, bytes) else hooks) not in _OFF
