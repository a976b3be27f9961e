"""An object that lives in a process of its own.

Every contender runs this way, ours included, so that none inherits another's heap or threads,
and so that a peer that runs out of memory takes only itself down.
"""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

from tools.benchmark.machine import private_bytes

_SAMPLING_SECONDS = 0.02

_resident: Any = None


class Remote:
    """Holds `factory()` in a new process. Exceptions there are raised here."""

    def __init__(
        self,
        factory: Callable[[], object],
        *,
        environment: Mapping[str, str] | None = None,
        memory_cap: int | None = None,
    ) -> None:
        self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        try:
            # The environment comes first: libraries read it when the factory imports them.
            self._pid = self._pool.submit(_prepare, environment or {}, memory_cap).result()
            self._pool.submit(_settle, factory).result()
        except BaseException:
            self.close()
            raise

    def call(self, method: str, *arguments: object) -> Any:
        return self._pool.submit(_call, method, *arguments).result()

    def call_watching_memory(self, method: str, *arguments: object) -> tuple[Any, int]:
        """Return the result, and the most private memory that the process was seen to hold."""
        peak = private_bytes(self._pid)
        future = self._pool.submit(_call, method, *arguments)
        while wait([future], _SAMPLING_SECONDS).not_done:
            try:
                peak = max(peak, private_bytes(self._pid))
            except OSError:
                break  # The process has died, which the future reports.
        return future.result(), peak

    @contextmanager
    def on_one_core(self) -> Iterator[None]:
        """Keep the process to one core, the same for every remote: cores may differ in speed."""
        cores = os.sched_getaffinity(self._pid)
        os.sched_setaffinity(self._pid, {max(cores)})
        try:
            yield
        finally:
            os.sched_setaffinity(self._pid, cores)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def _prepare(environment: Mapping[str, str], memory_cap: int | None) -> int:
    os.environ.update(environment)
    if memory_cap is not None:
        # Windows lacks this module, and saved results can be rendered there.
        import resource

        _, hard = resource.getrlimit(resource.RLIMIT_AS)
        if hard == resource.RLIM_INFINITY or memory_cap < hard:
            resource.setrlimit(resource.RLIMIT_AS, (memory_cap, hard))
    return os.getpid()


def _settle(factory: Callable[[], object]) -> None:
    global _resident
    _resident = factory()


def _call(method: str, *arguments: object) -> Any:
    return getattr(_resident, method)(*arguments)
