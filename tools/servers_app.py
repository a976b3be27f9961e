"""The web application that tools.servers runs, for WSGI and for ASGI.

`POST /add?TEXT` answers with the new id, and `GET /search?TEXT` with the ids of equal strings.
Importing the module creates the index, so a preforking server does that in its master.
"""

import json
import os
from collections.abc import Callable
from typing import Any

from edlsh_store import Index

index = Index.create(os.environ["INDEX_URL"], exist_ok=True)
# Leaves the master as one that has loaded data would be: it has written, and it has read.
index.delete(index.add("warm-up"))
index.search("warm-up", 1)


def _answer(action: str, text: str) -> bytes:
    ids = [index.add(text)] if action == "/add" else [found.id for found in index.search(text, 0)]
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

    async def search(request: Request) -> Response:
        return Response(_answer("/search", request.url.query))

    return Starlette(routes=[Route("/add", add, methods=["POST"]), Route("/search", search)])
