import pytest

from edlsh_store import Index
from tests.children import HAS_ROBUST_LOCKS, needs_robust_locks
from tests.durability.support import assert_no_stray_blobs, on_disk
from tools import crash


@on_disk
@pytest.mark.parametrize("merges", ["inline", "background"])
def test_killed_writers_lose_nothing_and_leave_nothing_behind(url, merges):
    beside = merges == "inline" and HAS_ROBUST_LOCKS
    report = crash.run(url, len(crash.KINDS), merges=merges, second_writer=beside)
    assert (report.second_writers > 0) == beside
    assert report.failure is None
    assert report.kills.total() == len(crash.KINDS)
    assert report.acknowledged >= len(crash.KINDS)
    with Index.open(url) as index:
        index.add("the next write sweeps")
        assert_no_stray_blobs(index)


def forgets_writes(index, change):
    """Acknowledge without writing."""


def commits_half(index, change):
    crash.perform(index, change._replace(added=change.added[: (len(change.added) + 1) // 2]))


def loses_tables(index, change):
    crash.perform(index, change)
    store, manifest = index._access.store, index._manifest()
    with store.writer(1) as writer:
        for name in manifest.blobs():
            if name.area == "postings":
                writer.drop(*name)
        writer.commit(manifest.encoded)


def fails(index, change):
    raise SystemExit(3)


@pytest.mark.parametrize(
    ("performer", "complaint"),
    [
        (forgets_writes, "records differ"),
        (commits_half, "records differ"),
        (loses_tables, "DamagedIndexError"),
        (fails, "the writer failed"),
    ],
)
def test_the_verdict_catches_a_faulty_writer(tmp_path, performer, complaint):
    assert complaint in crash.run(str(tmp_path), 7, performer=performer).failure


def loses_the_second_writers(index, change):
    crash.perform(index, change)
    index.delete_many([record.id for record in index if record.id >= crash.SECOND_WRITERS_IDS])


@needs_robust_locks
def test_the_verdict_catches_a_loss_of_the_second_writers_records(tmp_path):
    report = crash.run(str(tmp_path), 70, performer=loses_the_second_writers, second_writer=True)
    assert "second writer" in report.failure


def test_the_command_gives_its_verdict_as_its_status(capsys, monkeypatch):
    assert crash.main(["--kills", "1", "--merges", "background"]) == 0
    assert capsys.readouterr().out.endswith("PASSED\n")
    monkeypatch.setattr(crash, "run", lambda *arguments, **options: crash.Report(failure="lost"))
    assert crash.main([]) == 1
    assert capsys.readouterr().out.endswith("FAILED lost\n")
