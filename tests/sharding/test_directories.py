"""The stored format, and directories that are not what they should be."""

import json
import os
import shutil
import subprocess
import sys
from functools import partial

import pytest

import edlsh_store as edlsh
from edlsh_store.dask import ShardedIndex
from tests.sharding.support import (
    MANIFEST,
    SETTINGS,
    bag_of,
    texts_of,
)


def test_unusable_directories_are_refused(pinned):
    with pytest.raises(edlsh.IndexExistsError):
        ShardedIndex.build(pinned, bag_of(["a"]))
    with pytest.raises(edlsh.IndexNotFoundError):
        ShardedIndex.open(pinned / "absent")
    for directory, error in [
        (pinned / "manifest-1.json", edlsh.NotAnIndexError),
        (pinned / "shards/0123456789abcdef/0", edlsh.NotAnIndexError),
        ("memory://", edlsh.InvalidValueError),
        (None, edlsh.InvalidTypeError),
    ]:
        for call in ShardedIndex.open, partial(ShardedIndex.build, strings=bag_of(["a"])):
            with pytest.raises(error):
                call(directory)


def test_format_1_is_read_and_written(client, pinned):
    assert texts_of(ShardedIndex.open(pinned)) == ["Oslo", "Bern", "Bonn"]
    ShardedIndex.build(pinned / "new", bag_of(["Oslo", "Bern"], [], ["Bonn"]), **SETTINGS)
    [batch] = os.listdir(pinned / "new/shards")
    written = (pinned / "new/manifest-1.json").read_text().replace(batch, "0123456789abcdef")
    assert json.loads(written) == json.loads(MANIFEST)


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        (MANIFEST, "[]", edlsh.NotAnIndexError),
        ("edlsh-sharded-index", "other", edlsh.NotAnIndexError),
        ('"format_version": 1', '"format_version": 3', edlsh.FormatVersionError),
        (MANIFEST, MANIFEST[:100], edlsh.DamagedIndexError),
        ('"shards":', '"parts":', edlsh.DamagedIndexError),
        ('"first_id": 2', '"first_id": 3', edlsh.DamagedIndexError),
        ('"strings": 1', '"strings": 2', edlsh.DamagedIndexError),
        ('"casefold": true', '"casefold": false', edlsh.DamagedIndexError),
        ("cdef/2", "cdef/1", edlsh.DamagedIndexError),
        ("cdef/2", "cdef/0/../2", edlsh.DamagedIndexError),
    ],
    ids=range(10),
)
def test_an_altered_manifest_is_refused(pinned, old, new, error):
    (pinned / "manifest-1.json").write_text(MANIFEST.replace(old, new))
    with pytest.raises(error):
        ShardedIndex.open(pinned).get(2)


def test_a_shard_lost_after_opening_is_named(client, pinned):
    index = ShardedIndex.open(pinned)
    shutil.rmtree(pinned / "shards/0123456789abcdef/2")
    for call in partial(index.search_many, ["a"], 1), index.join(1).compute:
        with pytest.raises(edlsh.DamagedIndexError, match="cdef/2 is missing"):
            call()


@pytest.mark.parametrize(
    ("prelude", "message"),
    [("", "no current Dask client"), ("sys.modules['distributed'] = None", "edlsh-store[dask]")],
)
def test_a_missing_client_or_install_gives_the_remedy(pinned, prelude, message):
    script = (
        f"import sys\n{prelude}\nfrom edlsh_store.dask import ShardedIndex\n"
        "ShardedIndex.open(sys.argv[1]).search_many(['a'], 1)"
    )
    run = subprocess.run([sys.executable, "-c", script, pinned], capture_output=True, text=True)
    assert message in run.stderr.splitlines()[-1]
