"""A short run under a real server, where the extra `servers` is installed."""

import math
import shutil
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import pytest

from tools import servers

pytestmark = pytest.mark.skipif(
    not shutil.which("uwsgi", path=sysconfig.get_path("scripts")), reason="needs uWSGI"
)


def load(monkeypatch, server, strings):
    monkeypatch.setitem(servers.SERVERS, server, servers.SERVERS[server]._replace(loaded=strings))


def test_no_worker_of_uwsgi_hangs_after_its_master_has_merged(monkeypatch):
    load(monkeypatch, "uwsgi-merging", 80_000)
    assert servers.run("uwsgi-merging", "lmdb", adds=60, seconds=60) > 1


@pytest.mark.skipif(not find_spec("gevent"), reason="needs gevent")
def test_gunicorn_with_gevent_keeps_requests_apart(monkeypatch):
    load(monkeypatch, "gevent-preload", 0)
    assert servers.run("gevent-preload", "sqlite", adds=60, seconds=60) > 1


def test_the_verdict_catches_a_worker_that_never_answers(monkeypatch):
    monkeypatch.setattr(servers, "_request", lambda *arguments: (1234, []))
    monkeypatch.setattr(servers, "_ROLL_CALL_SECONDS", 0.01)
    with pytest.raises(servers.FailedError, match="only 1 of 4"), ThreadPoolExecutor(1) as clients:
        servers._hear_every_worker(0, clients, math.inf)


def test_the_verdict_catches_adds_that_are_not_stored(monkeypatch):
    real = servers._add
    monkeypatch.setattr(servers, "_add", lambda port, text, deadline: real(port, "other", deadline))
    with pytest.raises(servers.FailedError, match="were acknowledged"):
        servers.run("uwsgi", "lmdb", adds=1, seconds=60)
