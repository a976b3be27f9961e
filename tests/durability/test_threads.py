"""One object serves many threads, and generators that interleave on one."""

import asyncio
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from edlsh_store import ClosedError, EdlshError, Index, InvalidValueError, WriterTimeoutError
from tests.durability.support import PATIENCE, TEXTS, assert_holds, assert_no_stray_blobs
from tests.support import brief, ranked


@pytest.fixture
def pool():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    with ThreadPoolExecutor(6) as pool:
        yield pool
    sys.setswitchinterval(interval)


def test_writing_threads_lose_no_update_and_readers_see_only_whole_commits(index, pool):
    counter = index.add("#" * 90, 0)

    def write():
        for _ in range(12):
            with index.transaction():
                index.update(counter, "#" * 90, index.get(counter).payload + 1)
                index.add_many(["=" * 50] * 5)
        index.compact()

    def read():
        while True:
            with index.snapshot():
                count = index.get(counter).payload
                assert len(index.search("=" * 50, 1)) == 5 * count
            assert len(index.search("=" * 50, 0)) in range(5 * count, 181, 5)
            # Readers that never rest would leave the writers little of the GIL.
            if not wait(writers, 0.001).not_done:
                return

    writers = [pool.submit(write) for _ in range(3)]
    for task in [*writers, *(pool.submit(read) for _ in range(3))]:
        task.result(PATIENCE)
    assert index.get(counter).payload == 36
    assert [record.id for record in index] == list(range(len(TEXTS) + 1 + 180))
    assert_no_stray_blobs(index)


def test_a_block_binds_only_its_own_thread(index, pool):
    with index.transaction():
        index.add("new")
        assert pool.submit(len, index).result(PATIENCE) == len(TEXTS)
    with index.snapshot():
        pool.submit(index.delete_many, range(len(TEXTS))).result(PATIENCE)
        assert pool.submit(len, index).result(PATIENCE) == 1
        assert_holds(index, [*TEXTS, "new"])


def test_close_beside_running_queries_lets_each_finish_or_raise(index, pool):
    query, started = TEXTS[0], threading.Barrier(5)
    expected = ranked(TEXTS, query, 9)
    pairs = sum(len(batch.left) for batch in index.join(2))
    calls = [
        lambda: brief(index.search(query, 9)) == expected,
        lambda: len(index.search_many([query] * 200, 9, workers=2).id) == 200 * len(expected),
        lambda: sum(len(batch.left) for batch in index.join(2)) == pairs,
        lambda: [record.text for record in index] == TEXTS,
    ]

    def repeat(is_right):
        assert is_right()
        started.wait(PATIENCE)
        with pytest.raises(ClosedError):
            while True:
                assert is_right()

    tasks = [pool.submit(repeat, call) for call in calls]
    started.wait(PATIENCE)
    index.close()
    for task in tasks:
        task.result(PATIENCE)


def test_a_batch_outlives_a_close_from_its_own_callback(index):
    expected = index.search_many(TEXTS, 3).id.tolist()
    assert index.search_many(TEXTS, 3, progress=lambda *_: index.close()).id.tolist() == expected


def test_close_during_a_transaction_commits_none_of_it(index, url, pool):
    with Index.open(url) as other:
        with pytest.raises(ClosedError), index.transaction():
            index.add("lost")
            pool.submit(index.close).result(PATIENCE)
        other.add("kept")
        assert_holds(other, [*TEXTS, "kept"])


def test_a_second_writer_times_out_or_gets_its_turn(index, url, pool):
    with Index.open(url, timeout=0.05) as hasty, Index.open(url, timeout=PATIENCE) as patient:
        with index.transaction():
            waiting = pool.submit(patient.add, "second")
            with pytest.raises(WriterTimeoutError):
                pool.submit(hasty.add, "never").result(PATIENCE)
            index.add("first")
            assert not waiting.done()
        waiting.result(PATIENCE)
        hasty.add("third")
    assert_holds(index, [*TEXTS, "first", "second", "third"])


def inside(block, action=lambda: None):
    """Return a generator that is suspended in the block, and acts when resumed."""

    def run():
        with block:
            yield
            yield action()

    generator = run()
    next(generator)
    return generator


def test_coroutines_may_end_their_snapshots_in_any_order(index):
    async def read(pauses):
        with index.snapshot():
            for _ in range(pauses):
                await asyncio.sleep(0)
            index.delete_many(range(pauses * 200))
            assert_holds(index, TEXTS)

    async def both():
        await asyncio.gather(read(1), read(2))

    asyncio.run(both())
    assert len(index) == len(TEXTS) - 400


def test_a_snapshot_ended_by_another_thread_frees_its_own(index, pool):
    generator = inside(index.snapshot())
    index.add("new")
    pool.submit(generator.close).result(PATIENCE)
    assert_holds(index, [*TEXTS, "new"])


def test_a_transaction_commits_nothing_while_a_nested_one_is_half_done(index):
    with pytest.raises(InvalidValueError, match="overlapped"), index.transaction():
        inner = inside(index.transaction(), lambda: index.add("second half"))
        index.add("first half")
    with pytest.raises(ClosedError):
        next(inner)
    assert_holds(index, TEXTS)


def test_nested_transactions_that_cross_commit_nothing(index):
    with pytest.raises(EdlshError, match="overlapped"), index.transaction():
        first = inside(index.transaction())
        index.add("the first's, which fails")
        second = inside(index.transaction())
        first.close()
        list(second)
    assert_holds(index, TEXTS)


def count_pairs(batches):
    return sum(len(batch.left) for batch in batches)


def test_a_join_keeps_its_state_beyond_its_snapshot_and_any_write(index):
    # A join ends a batch with each segment, so the first cannot be the whole.
    index.add_many(["twin", "twins"])
    expected = count_pairs(index.join(2))
    with index.snapshot():
        join = index.join(2)
        first = next(join)
    index.delete_many(range(len(TEXTS)))
    for _ in range(3):
        index.add_many(text[::-1] for text in TEXTS)
    assert len(first.left) < count_pairs([first, *join]) == expected


def test_a_join_in_a_transaction_stops_when_that_changes_or_ends(index):
    with index.transaction():
        changed = index.join(2)
        next(changed)
        index.delete(0)
        with pytest.raises(ClosedError):
            next(changed)
        ended = index.join(2)
        next(ended)
    with pytest.raises(ClosedError):
        next(ended)
