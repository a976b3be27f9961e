"""Adds and queries through real web servers, and proves that every acknowledged add is stored.

    pip install ".[servers]"
    python -m tools.servers --adds 2000

Each server runs four workers on a port of 127.0.0.1, over an index in a temporary directory. Every
worker must answer. Then eight clients add strings and search for each at once, usually reaching
another worker. Some adds are transactions that wait, and no search may see what those have not
committed. Afterwards the index must pass `check()` and hold exactly the acknowledged records.
"""

import argparse
import http.client
import json
import os
import signal
import socket
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from itertools import product
from pathlib import Path
from typing import NamedTuple

from edlsh_store import EdlshError, Index

WORKERS = 4

_UWSGI = "uwsgi --master --processes {n} --http-socket fd://{fd} --module {app}:wsgi --home {home}"
_GUNICORN = "gunicorn --workers {n} --no-control-socket --bind fd://{fd} {app}:wsgi"


class Server(NamedTuple):
    command: str
    merges: str = "inline"
    loaded: int = 0
    """How many strings the master writes just before it forks."""


SERVERS = {
    "uwsgi": Server(_UWSGI),
    "uwsgi-merging": Server(_UWSGI, "background", 300_000),
    "uwsgi-hooks": Server(f"{_UWSGI} --py-call-uwsgi-fork-hooks", "background", 300_000),
    "gunicorn": Server(f"{_GUNICORN} --preload"),
    "gevent": Server(f"{_GUNICORN} -k gevent", "background"),
    "gevent-preload": Server(f"{_GUNICORN} -k gevent --preload", "background", 300_000),
    "uvicorn": Server("uvicorn --workers {n} --no-access-log --fd {fd} --factory {app}:asgi"),
}
BACKENDS = ("lmdb", "sqlite")

_HOST = "127.0.0.1"
_CLIENTS = 8
# Less than the 30 s after which gunicorn would put a new worker in the place of one that hangs.
_ROLL_CALL_SECONDS = 25
_PROJECT = Path(__file__).parent.parent


class FailedError(Exception):
    """The run went wrong."""


def run(server: str, backend: str, adds: int, seconds: float) -> int:
    """Return how many workers took adds, or raise `FailedError`."""
    setup = SERVERS[server]
    with tempfile.TemporaryDirectory() as directory:
        url, log = f"{backend}://{directory}/index", Path(directory, "server.log")
        deadline = time.monotonic() + seconds
        try:
            with _serving(setup, url, log) as port, ThreadPoolExecutor(_CLIENTS) as clients:
                _hear_every_worker(port, clients, deadline)
                texts = [f"string-{number}" for number in range(adds)]
                answers = list(clients.map(lambda text: _add(port, text, deadline), texts))
            with Index.open(url, readonly=True) as index:
                index.check()
                stored = [(record.id, record.text) for record in index]
        except (EdlshError, FailedError, OSError, http.client.HTTPException) as error:
            ending = log.read_text(errors="replace")[-1500:]
            raise FailedError(f"{error!r}. The server's log ends:\n{ending}") from error
    added = sorted((id, text) for (id, _), text in zip(answers, texts, strict=True))
    if stored != [*((id, f"loaded-{id}") for id in range(setup.loaded)), *added]:
        raise FailedError(
            f"{setup.loaded + adds} adds were acknowledged, but {len(stored)} records are stored"
        )
    workers = len({worker for _, worker in answers})
    if workers < 2:
        raise FailedError("one worker took every add, which proves nothing; ask for more")
    return workers


@contextmanager
def _serving(server: Server, url: str, log: Path) -> Iterator[int]:
    """Yield the server's port, and stop all its processes on the way out."""
    name, *words = server.command.split()
    program = Path(sysconfig.get_path("scripts"), name)
    if not program.exists():
        sys.exit(f'{name} is not installed: pip install ".[servers]"')
    with socket.create_server((_HOST, 0)) as listener, log.open("wb") as output:
        port = listener.getsockname()[1]
        values = {"fd": listener.fileno(), "app": "tools.servers_app", "home": sys.prefix}
        settings = {"INDEX_URL": url, "MERGES": server.merges, "LOADED": str(server.loaded)}
        process = subprocess.Popen(
            [program, *(word.format(n=WORKERS, **values) for word in words)],
            cwd=log.parent,
            env=os.environ | settings | {"PYTHONPATH": str(_PROJECT)},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            pass_fds=[listener.fileno()],
            start_new_session=True,
        )
    try:
        yield port
    finally:
        process.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            process.wait(15)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def _hear_every_worker(port: int, clients: ThreadPoolExecutor, deadline: float) -> None:
    """Keep the workers that have answered busy, so that requests reach the others."""

    def ask(_: object) -> int:
        return _request(port, "GET", "/hold", deadline)[0]

    heard = {ask(None)}
    latest = min(deadline, time.monotonic() + _ROLL_CALL_SECONDS)
    while len(heard) < WORKERS:
        if time.monotonic() > latest:
            raise FailedError(f"only {len(heard)} of {WORKERS} workers ever answered")
        heard.update(clients.map(ask, range(_CLIENTS)))


def _add(port: int, text: str, deadline: float) -> tuple[int, int]:
    """Add a string and find it again. Return its id, and the worker that added it."""
    worker, [id] = _request(port, "POST", f"/add?{text}", deadline)
    if _request(port, "GET", f"/search?{text}", deadline)[1] != [id]:
        raise FailedError(f"{text} was acknowledged, but the next search did not find it")
    return id, worker


def _request(port: int, method: str, path: str, deadline: float) -> tuple[int, list[int]]:
    if (left := deadline - time.monotonic()) <= 0:
        raise FailedError("the time is up")
    with closing(http.client.HTTPConnection(_HOST, port, timeout=left)) as connection:
        connection.request(method, path)
        response = connection.getresponse()
        if response.status != http.HTTPStatus.OK:
            raise FailedError(f"{method} {path} gave status {response.status}")
        answer = json.load(response)
    return answer["worker"], answer["ids"]


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--adds", type=int, default=2000)
    parser.add_argument("--starts", type=int, default=1, help="how often to start each server")
    parser.add_argument("--server", choices=SERVERS, action="append", help="default: all")
    parser.add_argument("--backend", choices=BACKENDS, action="append", help="default: both")
    parser.add_argument("--seconds", type=float, default=300, help="the limit for each run")
    arguments = parser.parse_args(argv)
    if min(arguments.adds, arguments.starts) < 1:
        parser.error("--adds and --starts must be at least 1")
    # So that being terminated stops the server too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    has_failed = False
    servers, backends = arguments.server or SERVERS, arguments.backend or BACKENDS
    for server, backend, _ in product(servers, backends, range(arguments.starts)):
        try:
            workers = run(server, backend, arguments.adds, arguments.seconds)
            verdict = f"{arguments.adds:,} adds by {workers} workers are all stored"
        except FailedError as error:
            has_failed, verdict = True, f"FAILED {error}"
        print(f"{server} on {backend}: {verdict}", flush=True)
    print("FAILED" if has_failed else "PASSED")
    return int(has_failed)


if __name__ == "__main__":
    sys.exit(main())
