"""A short run under a real server, where the extra `servers` is installed."""

import shutil
import sysconfig

import pytest

from tools import servers

pytestmark = pytest.mark.skipif(
    not shutil.which("uwsgi", path=sysconfig.get_path("scripts")), reason="needs uWSGI"
)


def test_uwsgi_stores_every_add():
    assert servers.run("uwsgi", "lmdb", adds=100, seconds=60) > 1


def test_the_verdict_catches_adds_that_are_not_stored(monkeypatch):
    real = servers._add
    monkeypatch.setattr(servers, "_add", lambda port, text, deadline: real(port, "other", deadline))
    with pytest.raises(servers.FailedError, match="were acknowledged"):
        servers.run("uwsgi", "lmdb", adds=1, seconds=60)
