"""The web application that tools.servers runs, for WSGI and for ASGI.

`POST /add?TEXT` answers with the new id, and `GET /search?TEXT` with the ids of equal strings.
`GET /hold` keeps a worker busy for a moment.
Importing the module creates the index, so a preforking server does that in its master.
"""

import ctypes
import json
import os
import time
from collections.abc import Callable
from typing import Any

from edlsh_store import Index

_UNCOMMITTED = "never committed"

index = Index.create(os.environ["INDEX_URL"], exist_ok=True, merges=os.environ["MERGES"])
# The second of these adds calls for a merge of both, just before the master forks.
_loaded = int(os.environ["LOADED"])
for _numbers in range(_loaded // 2), range(_loaded // 2, _loaded):
    index.add_many(f"loaded-{number}" for number in _numbers)
# Leaves the master as one that has loaded data would be: it has written, and it has read.
index.delete(index.add("warm-up"))
index.search("warm-up", 1)


def _add(text: str) -> list[int]:
    if not text.endswith(("0", "5")):
        return [index.add(text)]
    with index.transaction():
        passing = index.add(_UNCOMMITTED)
        # Stands for a call to another service, during which gevent serves other requests.
        time.sleep(0.005)
        index.delete(passing)
        return [index.add(text)]


def _search(text: str) -> list[int]:
    if index.search(_UNCOMMITTED, 0):
        raise RuntimeError("this request sees the transaction of another")
    return [found.id for found in index.search(text, 0)]


def _hold(text: str) -> list[int]:
    # gevent has no stand-in for this wait, so the worker takes no other request meanwhile.
    ctypes.CDLL(None).usleep(20_000)
    return []


def _answer(action: str, text: str) -> bytes:
    ids = {"/add": _add, "/search": _search, "/hold": _hold}[action](text)
    return json.dumps({"worker": os.getpid(), "ids": ids}).encode()


def wsgi(environment: dict[str, Any], start_response: Callable[..., object]) -> list[bytes]:
    body = _answer(environment["PATH_INFO"], environment["QUERY_STRING"])
    start_response("200 OK", [("Content-Length", str(len(body)))])
    return [body]


def asgi() -> object:
    from starlette.applications import Starlette
    from starlette.concurrency import run_in_threadpool
    from starlette.requests import Request
    from starlette.responses import Response
    from starlette.routing import Route

    async def add(request: Request) -> Response:
        # A write waits for the lock and for the disk, so it must stay off the event loop.
        return Response(await run_in_threadpool(_answer, "/add", request.url.query))

    async def read(request: Request) -> Response:
        return Response(_answer(request.url.path, request.url.query))

    return Starlette(routes=[Route("/add", add, methods=["POST"]), Route("/{action}", read)])
