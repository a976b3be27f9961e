"""The stored format, and directories that are not what they should be."""

import json
import os
import shutil
import subprocess
import sys
from functools import partial

import pytest

import edlsh_store as edlsh
from edlsh_store import Index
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


FORMAT_2 = """{
 "magic": "edlsh-sharded-index",
 "format_version": 2,
 "settings": {
  "max_radius": 3, "recall": 0.99, "method": "auto", "normalize": "NFC", "casefold": false,
  "seed": 0, "bytes_per_string": 2048, "c": 2.0, "expected_size": null,
  "max_plan_bytes": 4294967296, "metric": "osa", "fold": ["accents"], "weight_field": "people",
  "filter_fields": ["country"], "unique_field": "code"
 },
 "shards": [{"path": "shards/0123456789abcdef/0", "first_id": 0, "strings": 1}]
}"""


def test_format_2_is_read_and_written(client, tmp_path):
    settings, payload = json.loads(FORMAT_2)["settings"], {"code": 7, "country": "PL"}
    with Index.create(tmp_path / "shards/0123456789abcdef/0", **settings) as shard:
        shard.add("Łódź", payload)
    (tmp_path / "manifest-1.json").write_text(FORMAT_2)
    index = ShardedIndex.open(tmp_path)
    assert index.get(index.id_of(7)) == (0, "Łódź", payload)
    assert index.search_many(["Ldoz"], 1, where={"country": "PL"}).id.tolist() == [0]
    ShardedIndex.build(tmp_path / "new", bag_of(["Łódź"]), bag_of([payload]), **settings)
    [batch] = os.listdir(tmp_path / "new/shards")
    written = (tmp_path / "new/manifest-1.json").read_text().replace(batch, "0123456789abcdef")
    assert json.loads(written) == json.loads(FORMAT_2)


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
    [("", "no current Dask client"), ("sys.modules['distributed'] = None", "dask[distributed]")],
)
def test_a_missing_client_or_install_gives_the_remedy(pinned, prelude, message):
    script = (
        f"import sys\n{prelude}\nfrom edlsh_store.dask import ShardedIndex\n"
        "ShardedIndex.open(sys.argv[1]).search_many(['a'], 1)"
    )
    run = subprocess.run([sys.executable, "-c", script, pinned], capture_output=True, text=True)
    assert message in run.stderr.splitlines()[-1]
