from functools import partial

import pytest

from edlsh_store import Index
from tests.children import KILLED, die
from tests.durability.support import on_disk
from tools import soak


@pytest.fixture(autouse=True)
def few_readers(monkeypatch):
    """More would only take the cores from the writer."""
    monkeypatch.setattr(soak, "READERS", 2)


@on_disk
@pytest.mark.parametrize("merges", ["inline", "background"])
def test_readers_and_threads_get_right_answers_beside_a_writer(url, merges):
    # So short a run is all warming up, so its memory is not judged.
    outcomes = soak.run(url, 0.4, partial(Index.open, merges=merges))
    assert [outcome.error for outcome in outcomes] == [None] * (1 + soak.READERS)
    assert outcomes[0].commits > 0
    assert all(outcome.rounds > 0 for outcome in outcomes)


class Forgetful(Index):
    def __len__(self):
        return super().__len__() - 1


class Inventive(Index):
    def search(self, query, radius, **options):
        return super().search(query, radius + 30, **options)


class Dying(Index):
    def search(self, *arguments, **options):
        die()


@pytest.mark.parametrize(
    ("faulty", "complaint"),
    [
        (Forgetful, "the length of commit"),
        (Inventive, "fits no commit"),
        (Dying, f"status {KILLED}"),
    ],
)
def test_the_verdict_catches_a_faulty_index(tmp_path, faulty, complaint, capsys):
    assert soak.report(soak.run(str(tmp_path), 0, faulty.open)) == 1
    assert capsys.readouterr().out.count(complaint) >= 1 + soak.READERS


def test_the_verdict_catches_a_leak_but_not_warming_up_or_a_spike(capsys):
    outcome, held, leaking = partial(soak.Outcome, "reader"), [], []
    for _ in range(3):
        # Larger than any block that the allocator could serve from memory that it has already.
        held.append(b"x" * (40 << 20))
        leaking.append(soak.private_memory())
    assert soak.report([outcome(memory=leaking)]) == 1
    assert "private memory grew" in capsys.readouterr().out
    settling = [size << 20 for size in (10, 50, 90, 90, 90, 90, 90, 200, 90)]
    assert soak.report([outcome(memory=settling)]) == 0
