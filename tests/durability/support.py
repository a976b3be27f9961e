import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from edlsh_store.segments.manifest import decode_manifest
from tests.support import brief, ranked
from tools.workload import related_texts

TEXTS = related_texts(3, 600)
PATIENCE = 60

on_disk = pytest.mark.parametrize("backend", ["lmdb", "sqlite"])


def run_python(*arguments, status=0):
    """Run an interpreter, wait for it and for any children, and return what they printed."""
    project = str(Path(__file__).parents[2])
    done = subprocess.run(
        [sys.executable, *arguments],
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        env=os.environ | {"PYTHONPATH": project},
    )
    assert (done.returncode, done.stderr) == (status, ""), done.stderr
    return done.stdout


def assert_holds(index, texts):
    """Require a sound index of just these texts, with their positions as ids."""
    index.check()
    assert [(record.id, record.text) for record in index] == list(enumerate(texts))
    for query in texts[:: len(texts) // 5 + 1]:
        assert brief(index.search(query, 2, recall=1.0)) == ranked(texts, query, 2)


def assert_no_stray_blobs(index):
    store = index._access.store
    with store.snapshot() as snapshot:
        listed = set(decode_manifest(snapshot.manifest()).blobs())
    assert _stored_names(store) == listed


def _stored_names(store):
    """Look behind the storage contract, which has no listing and hides staged blobs."""
    scheme, _, path = (store.url() or "memory").partition("://")
    if scheme == "memory":
        return set(store._contents.state.blobs)
    if scheme == "sqlite":
        with closing(sqlite3.connect(path)) as connection:
            return set(connection.execute("SELECT area, name FROM blobs"))
    handle = store._environment.ready()
    areas = handle.areas()
    with handle.native.begin() as transaction:
        return {
            (area, key.decode())
            for area, database in areas.items()
            for key in transaction.cursor(database).iternext(values=False)
        } - {("meta", "/manifest")}
