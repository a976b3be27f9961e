"""The public object. docs/interface.md is its manual."""

import operator
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, Self, TypeVar, Unpack, get_args

from edlsh_store.access import locations
from edlsh_store.access.blocks import Block
from edlsh_store.access.locations import Location
from edlsh_store.access.merging import Merges
from edlsh_store.access.state import Access
from edlsh_store.costs import Costs
from edlsh_store.errors import InvalidTypeError, InvalidValueError, UnknownIdError
from edlsh_store.intake import completions, mentions, records
from edlsh_store.intake.fields import conditions, unique_digest
from edlsh_store.intake.occurrences import Finder, warn_of_phrases
from edlsh_store.intake.requests import Requests
from edlsh_store.intake.texts import key_of, query_keys
from edlsh_store.ladder import batches, clusters, report
from edlsh_store.ladder.paper import refuse_oversized_plan
from edlsh_store.ladder.queries import explain
from edlsh_store.results import (
    Clusters,
    Explanation,
    Match,
    Matches,
    Mention,
    Occurrence,
    Occurrences,
    Pairs,
    Record,
    Stats,
)
from edlsh_store.segments import integrity
from edlsh_store.segments.batch import Batch
from edlsh_store.segments.draft import Draft
from edlsh_store.segments.identity import fresh_ids, unique_column
from edlsh_store.segments.manifest import Manifest
from edlsh_store.segments.view import View
from edlsh_store.settings import Linkage, Metric, Settings, SettingsArguments, settings_from
from edlsh_store.storage import Mode, Snapshot, Store
from edlsh_store.support.arguments import (
    Progress,
    flag,
    one_of,
    real_number,
    reporter,
)
from edlsh_store.support.parallel import Pace, checked_pace

Outcome = TypeVar("Outcome")
Where = Mapping[str, object] | None
"""For each filter field, the value or the list of values that a record must have."""


class Index:
    """A persistent set of strings, searched by edit distance over code points.

    Make one with `create` or `open`. It is safe across threads and `fork`, and pickles as a
    read-only handle. Each write is durable on return, and each read sees the latest commit.
    """

    _access: Access
    _requests: Requests
    _finder: Finder
    _immutable: bool
    _release: "weakref.finalize[[Callable[[], object]], Index]"

    def __init__(self, *arguments: object, **keywords: object) -> None:
        raise InvalidTypeError("an Index comes from Index.create or Index.open")

    @classmethod
    def create(
        cls,
        location: Location,
        *,
        exist_ok: bool = False,
        timeout: float = 30.0,
        merges: Merges = "inline",
        **settings: Unpack[SettingsArguments],
    ) -> Self:
        """Make an index at a path, a URL or a store. `Settings` lists the settings.

        With `exist_ok`, an existing index opens, unless a given setting contradicts a stored one.
        A write waits `timeout` seconds for another writer. With `merges="background"`, this
        handle's writes leave merging to a thread.
        """
        wanted = settings_from(settings)
        refuse_oversized_plan(wanted)
        exist_ok, timeout = flag("exist_ok", exist_ok), real_number("timeout", timeout, 0)
        merges = one_of("merges", merges, get_args(Merges))
        first = Manifest.new(wanted).encoded
        with locations.opening(location, "create") as store:
            made = locations.fill_if_empty(store, timeout, lambda writer: writer.commit(first))
            index = cls._attach(store, location, "write", timeout, merges)
            if not made and not exist_ok:
                raise locations.occupied(location, "open it, or pass exist_ok=True")
            locations.refuse_contradictions(index.settings, wanted, settings)
            return index

    @classmethod
    def open(
        cls,
        location: Location,
        *,
        readonly: bool = False,
        immutable: bool = False,
        timeout: float = 30.0,
        merges: Merges = "inline",
    ) -> Self:
        """Open an existing index.

        `immutable` is `readonly` without locks, for an index that nobody will write.
        """
        mode: Mode = "read" if flag("readonly", readonly) else "write"
        mode = "immutable" if flag("immutable", immutable) else mode
        timeout = real_number("timeout", timeout, 0)
        merges = one_of("merges", merges, get_args(Merges))
        with locations.opening(location, mode) as store:
            return cls._attach(store, location, mode, timeout, merges)

    @classmethod
    def _attach(
        cls, store: Store, location: Location, mode: Mode, timeout: float, merges: Merges
    ) -> Self:
        manifest = locations.read_manifest(store, location)
        index = cls.__new__(cls)
        index._access = Access(
            store, manifest, readonly=mode != "write", timeout=timeout, merges=merges
        )
        index._finder = Finder()
        index._requests = Requests(manifest.settings)
        index._immutable = mode == "immutable"
        close_store = (lambda: None) if store is location else store.close
        index._release = weakref.finalize(index, index._access.merging.release, close_store)
        # Other exit handlers may still need the index.
        index._release.atexit = False
        return index

    @property
    def settings(self) -> Settings:
        """The settings that the index was created with."""
        return self._access.settings

    def add(self, text: str, payload: Any = None, *, id: int | None = None) -> int:
        """Store one string, and return its id."""

        def change(draft: Draft) -> int:
            if id is None:
                [chosen] = fresh_ids(draft.manifest.next_id, 1)
            else:
                chosen = records.checked_id("id", id)
            draft.add([records.one_record(self.settings, text, payload, chosen)])
            return chosen

        return self._access.write(change)

    def add_many(
        self,
        texts: Iterable[str],
        payloads: Iterable[Any] | None = None,
        *,
        ids: Iterable[int] | None = None,
        workers: int = 1,
        progress: Progress | None = None,
    ) -> Sequence[int]:
        """Store all of the strings or none, in bounded memory, and return their ids."""
        stream = records.RecordStream(self.settings, texts, payloads, ids)
        self._load(Draft.add, stream, operator.length_hint(texts), checked_pace(workers, progress))
        return stream.ids

    def upsert(self, text: str, payload: Any) -> int:
        """Store a record in place of any that has its unique value, and return its id."""
        unique_column(self.settings)
        batch = records.one_record(self.settings, text, payload, 0)
        return self._access.write(lambda draft: draft.upsert([batch]))[0]

    def upsert_many(
        self,
        texts: Iterable[str],
        payloads: Iterable[Any],
        *,
        workers: int = 1,
        progress: Progress | None = None,
    ) -> Sequence[int]:
        """Do `upsert` for each record in turn, or on any error for none."""
        unique_column(self.settings)
        stream = records.RecordStream(self.settings, texts, payloads, None)
        pace = checked_pace(workers, progress)
        return self._load(Draft.upsert, stream, operator.length_hint(texts), pace)

    def update(self, id: int, text: str, payload: Any = None) -> None:
        """Replace a record's text and payload. Raises `UnknownIdError` if there is none."""
        number = records.possible_id(id)
        batch = records.one_record(self.settings, text, payload, number or 0)
        if not self._access.write(lambda draft: number is not None and draft.update(batch)):
            raise _unknown(id)

    def delete(self, id: int) -> bool:
        """Delete a record, and tell whether it existed."""
        records.possible_id(id)
        return self.delete_many([id]) == 1

    def delete_many(self, ids: Iterable[int]) -> int:
        """Delete records in one commit, and count those that existed."""
        distinct = records.distinct_ids(ids)
        return self._access.write(lambda draft: draft.delete(distinct))

    def get(self, id: int) -> Record:
        """Return a record. Raises `UnknownIdError` if there is none."""
        record = self._record(id)
        if record is None:
            raise _unknown(id)
        return record

    def id_of(self, value: str | int) -> int | None:
        """Return the id of the record that has this value in the unique field, if one has."""
        column = unique_column(self.settings)
        digest = unique_digest("id_of", str(self.settings.unique_field), value)
        return self._access.read(View.holder, column, digest)

    def __contains__(self, id: object) -> bool:
        return self._record(id) is not None

    def __len__(self) -> int:
        return self._manifest().live

    def __iter__(self) -> Iterator[Record]:
        """Yield records by ascending id, up to the largest in use at the start.

        The loop may write. It sees one state only inside `snapshot()`.
        """
        start, stop, verified = 0, self._manifest().next_id, set[str]()
        while start < stop:
            page, start = self._access.read(View.page, start, stop, verified)
            yield from page

    def search(
        self,
        query: str,
        radius: int | None = None,
        *,
        recall: float | None = None,
        limit: int | None = None,
        metric: Metric | None = None,
        min_similarity: float | None = None,
        where: Where = None,
    ) -> list[Match]:
        """Return the strings within `radius` edits and `min_similarity`, best first."""
        access = self._access
        key = key_of(access.settings, "the query", query)
        only = () if where is None else conditions(access.settings, where)
        request = self._requests.within(radius, min_similarity, limit, recall, metric, only)
        return access.matches(key, request)

    def near(
        self,
        query: str,
        radius: int,
        c: float,
        *,
        recall: float | None = None,
        metric: Metric | None = None,
        where: Where = None,
    ) -> Match | None:
        """If a string lies within `radius`, return the first that is found within `c * radius`."""
        key = key_of(self.settings, "the query", query)
        request = self._requests.near(radius, c, recall, metric, conditions(self.settings, where))
        return next(iter(self._access.matches(key, request)), None)

    def nearest(
        self,
        query: str,
        k: int = 1,
        *,
        max_distance: int | None = None,
        c: float = 1.0,
        recall: float | None = None,
        metric: Metric | None = None,
        where: Where = None,
        ties: bool = False,
    ) -> list[Match]:
        """Return the `k` closest strings, or with `c` above 1, ones at most `c` times as far."""
        access = self._access
        key = key_of(access.settings, "the query", query)
        only = () if where is None else conditions(access.settings, where)
        request = self._requests.nearest(k, max_distance, c, ties, recall, metric, only)
        return access.matches(key, request)

    def explain(
        self,
        query: str,
        radius: int | None = None,
        *,
        recall: float | None = None,
        metric: Metric | None = None,
        min_similarity: float | None = None,
        where: Where = None,
    ) -> Explanation:
        """Search, and report the rung, work and guaranteed recall in each segment."""
        key, only = key_of(self.settings, "the query", query), conditions(self.settings, where)
        request = self._requests.within(radius, min_similarity, None, recall, metric, only)
        return self._access.read(explain, key, request)

    def search_many(
        self,
        queries: Iterable[str],
        radius: int | None = None,
        *,
        recall: float | None = None,
        limit: int | None = None,
        metric: Metric | None = None,
        min_similarity: float | None = None,
        where: Where = None,
        workers: int = 1,
        progress: Progress | None = None,
    ) -> Matches:
        """Do `search` for each query, on one state."""
        only, pace = conditions(self.settings, where), checked_pace(workers, progress)
        request = self._requests.within(radius, min_similarity, limit, recall, metric, only)
        keys = query_keys(self.settings, queries)
        return self._access.read_long(batches.matches, keys, request, pace)

    def nearest_many(
        self,
        queries: Iterable[str],
        k: int = 1,
        *,
        max_distance: int | None = None,
        c: float = 1.0,
        recall: float | None = None,
        metric: Metric | None = None,
        where: Where = None,
        ties: bool = False,
        workers: int = 1,
        progress: Progress | None = None,
    ) -> Matches:
        """Do `nearest` for each query, on one state."""
        only, pace = conditions(self.settings, where), checked_pace(workers, progress)
        request = self._requests.nearest(k, max_distance, c, ties, recall, metric, only)
        keys = query_keys(self.settings, queries)
        return self._access.read_long(batches.matches, keys, request, pace)

    def suggest(
        self,
        word: str,
        k: int = 5,
        *,
        max_distance: int | None = 3,
        costs: Costs | None = None,
        where: Where = None,
    ) -> list[Match]:
        """Return the `k` strings likeliest to have been meant, by their slips and their weights."""
        access = self._access
        key = key_of(access.settings, "the word", word)
        only = () if where is None else conditions(access.settings, where)
        return access.matches(key, self._requests.suggestions(k, max_distance, costs, only))

    def suggest_many(
        self,
        words: Iterable[str],
        k: int = 5,
        *,
        max_distance: int | None = 3,
        costs: Costs | None = None,
        where: Where = None,
        workers: int = 1,
        progress: Progress | None = None,
    ) -> Matches:
        """Do `suggest` for each word, on one state."""
        only, pace = conditions(self.settings, where), checked_pace(workers, progress)
        request = self._requests.suggestions(k, max_distance, costs, only)
        keys = query_keys(self.settings, words, "words", "the word")
        return self._access.read_long(batches.matches, keys, request, pace)

    def complete(
        self,
        prefix: str,
        radius: int = 0,
        *,
        k: int = 10,
        anywhere: bool = False,
        metric: Metric | None = None,
        where: Where = None,
    ) -> list[Match]:
        """Return the best `k` strings that start within `radius` edits of `prefix`.

        With `anywhere`, the prefix may begin at any word of a string.
        """
        access, settings = self._access, self._access.settings
        key = key_of(settings, "the prefix", prefix)
        only = () if where is None else conditions(settings, where)
        request = self._requests.completions(radius, k, metric, only, anywhere, False)
        if settings.fold:
            asked = completions.questions(settings, self._requests, prefix, key, request)
            if len(asked) > 1:
                return access.read(completions.complete, asked)
        return access.matches(key, request)

    def find(
        self,
        query: str,
        radius: int,
        *,
        limit: int | None = None,
        metric: Metric | None = None,
        where: Where = None,
    ) -> list[Occurrence]:
        """Return where the query occurs inside stored texts, within `radius` edits, best first."""
        key, only = key_of(self.settings, "the query", query), conditions(self.settings, where)
        request = self._requests.occurrences(radius, limit, metric, only)
        warn_of_phrases(self.settings, (key,))
        found = self._access.read(self._finder.find, (key,), request, checked_pace(1, None))
        return list(map(Occurrence, *(column.tolist() for column in found[1:])))

    def find_many(
        self,
        queries: Iterable[str],
        radius: int,
        *,
        limit: int | None = None,
        metric: Metric | None = None,
        where: Where = None,
        workers: int = 1,
        progress: Progress | None = None,
    ) -> Occurrences:
        """Do `find` for each query, on one state."""
        only, pace = conditions(self.settings, where), checked_pace(workers, progress)
        request = self._requests.occurrences(radius, limit, metric, only)
        keys = query_keys(self.settings, queries)
        warn_of_phrases(self.settings, keys)
        return self._access.read_long(self._finder.find, keys, request, pace)

    def extract(
        self,
        text: str,
        *,
        edits_from: Iterable[int] = (8, 16),
        overlaps: bool = False,
        metric: Metric | None = None,
        where: Where = None,
    ) -> list[Mention]:
        """Return the stored strings that occur in a text as whole words, by start.

        A string is allowed one edit for each of `edits_from` that its length reaches.
        """
        only, letters = conditions(self.settings, where), mentions.letters_of(self.settings, text)
        request = self._requests.mentions(mentions.thresholds(edits_from), overlaps, metric, only)
        return self._access.read(mentions.extract, text, letters, request)

    def extract_many(
        self,
        texts: Iterable[str],
        *,
        edits_from: Iterable[int] = (8, 16),
        overlaps: bool = False,
        metric: Metric | None = None,
        where: Where = None,
        workers: int = 1,
        progress: Progress | None = None,
    ) -> Occurrences:
        """Do `extract` for each text, on one state."""
        only, pace = conditions(self.settings, where), checked_pace(workers, progress)
        request = self._requests.mentions(mentions.thresholds(edits_from), overlaps, metric, only)
        given, letters = mentions.letters_of_all(self.settings, texts)
        return self._access.read_long(mentions.extract_many, given, letters, request, pace)

    def join(
        self,
        radius: int | None = None,
        *,
        recall: float | None = None,
        metric: Metric | None = None,
        min_similarity: float | None = None,
        where: Where = None,
        same: Iterable[str] | None = None,
        workers: int = 1,
        progress: Progress | None = None,
    ) -> Iterator[Pairs]:
        """Yield the pairs of records within `radius`, or so similar, in batches of bounded size.

        The iterator holds a snapshot from its first batch until it ends or is dropped.
        """
        only, pace = conditions(self.settings, where, same), checked_pace(workers, progress)
        request = self._requests.within(radius, min_similarity, None, recall, metric, only)
        return _keeping_alive(self, self._access.stream(batches.join, request, pace))

    def clusters(
        self,
        radius: int | None = None,
        *,
        recall: float | None = None,
        metric: Metric | None = None,
        min_similarity: float | None = None,
        where: Where = None,
        same: Iterable[str] | None = None,
        linkage: Linkage = "single",
        workers: int = 1,
        progress: Progress | None = None,
    ) -> Clusters:
        """Group the records by the pairs of `join`: by default, into its connected components."""
        only, pace = conditions(self.settings, where, same), checked_pace(workers, progress)
        request = self._requests.within(radius, min_similarity, None, recall, metric, only)
        linkage = one_of("linkage", linkage, get_args(Linkage))
        return self._access.read_long(clusters.clusters, request, linkage, pace)

    def transaction(self) -> AbstractContextManager[Self]:
        """Make this thread's writes one commit, or none if an exception leaves the block.

        The thread's reads see its writes. A nested block that fails undoes only its own.
        """
        return Block(self._access.transaction(), self)

    def snapshot(self) -> AbstractContextManager[Self]:
        """Make this thread's reads see one state, whatever is committed meanwhile."""
        return Block(self._access.snapshot(), self)

    def stats(self) -> Stats:
        """Describe the index, its segments and their rungs."""
        return report.stats(self._manifest())

    def check(self, *, progress: Progress | None = None) -> None:
        """Verify every stored byte. Raises `DamagedIndexError`, naming what is damaged."""
        self._access.read_long(integrity.check, reporter(progress))

    def compact(self, *, workers: int = 1, progress: Progress | None = None) -> None:
        """Merge into few segments and drop deleted records. Other writers carry on."""
        self._access.compact(checked_pace(workers, progress))

    def backup(self, location: Location, *, progress: Progress | None = None) -> None:
        """Copy one state to a new index on any backend, verifying it. Writers carry on."""
        tell = reporter(progress)

        def copy(view: View, source: Snapshot) -> None:
            with locations.opening(location, "create") as store:
                fill = partial(integrity.copy, view.manifest, source, progress=tell)
                if not locations.fill_if_empty(store, self._access.timeout, fill):
                    raise locations.occupied(location, "back up to a new location")
            if store is not location:
                store.close()

        self._access.read_long(copy)

    def close(self) -> None:
        """Release the index. Queries running in other threads finish first or raise."""
        try:
            self._access.close()
        finally:
            self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        url = self._access.store.url()
        if url is None:
            raise InvalidValueError(
                "this index cannot be pickled, because other processes cannot reach its store; "
                "back it up to a path, and pickle that"
            )
        return partial(type(self).open, readonly=True, immutable=self._immutable), (url,)

    def __repr__(self) -> str:
        access = self._access
        state = "closed" if access.closed else "read-only" if access.readonly else "writable"
        return f"<Index {access.store.url() or type(access.store).__name__}, {state}>"

    def _load(
        self,
        store: Callable[[Draft, Iterable[Batch], int, Callable[[], object]], Outcome],
        stream: records.RecordStream,
        expected: int,
        pace: Pace,
    ) -> Outcome:
        def heartbeat() -> None:
            pace.progress(len(stream.ids), expected or None)

        def change(draft: Draft) -> Outcome:
            incoming = stream.batches(draft.manifest.next_id, heartbeat)
            return store(draft, incoming, pace.workers, heartbeat)

        return self._access.write(change)

    def _manifest(self) -> Manifest:
        return self._access.read(_manifest_of)

    def _record(self, id: object) -> Record | None:
        number = records.possible_id(id)
        return self._access.read(View.record, -1 if number is None else number)


def _manifest_of(view: View, source: Snapshot) -> Manifest:
    return view.manifest


def _unknown(id: object) -> UnknownIdError:
    return UnknownIdError(f"no record has the id {id}")


def _keeping_alive(index: Index, pairs: Iterator[Pairs]) -> Iterator[Pairs]:
    """Hold `index`, which would otherwise close when its caller's last reference goes."""
    yield from pairs
