"""The public calls."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any, Literal, TypeVar, Unpack, cast, get_args

import narwhals.stable.v2 as nw
import numpy as np

from edlsh_store.errors import InvalidTypeError, InvalidValueError
from edlsh_store.frames import agreement, assembly
from edlsh_store.frames.columns import Table
from edlsh_store.index import Index
from edlsh_store.linking.grouping import DEFAULT_LINKAGE, Grouping
from edlsh_store.linking.links import concatenated
from edlsh_store.linking.pairing import Linker, Pairing
from edlsh_store.linking.rules import COMPARING_SETTINGS, Score, rules_from
from edlsh_store.linking.targets import stored_target, table_target
from edlsh_store.results import Clusters, Matches, Occurrences, Pairs
from edlsh_store.settings import Linkage, SettingsArguments
from edlsh_store.support.arguments import Progress, describe, one_of, reporter

NativeTable = TypeVar("NativeTable")
Columns = str | Sequence[str]
Backend = Literal["pandas", "polars", "pyarrow"]
BatchResult = Matches | Pairs | Clusters | Occurrences


def link(
    left: NativeTable,
    right: Any,
    on: Columns,
    *,
    right_on: Columns | None = None,
    score: Score = "edits",
    how: Literal["inner", "left"] = "inner",
    limit: int | None = 1,
    ties: bool = False,
    one_to_one: bool = False,
    radius: int | None = None,
    min_similarity: float | None = None,
    where: Mapping[str, Any] | None = None,
    same: Columns | None = None,
    workers: int = 1,
    progress: Progress | None = None,
    **settings: Unpack[SettingsArguments],
) -> NativeTable:
    """Merge each row of `left` with its `limit` closest rows of `right`, a table or an `Index`.

    The result has both rows' columns, then `distance` and `similarity`, in the order of `left`.

    `score="words"` is the better for names of people, firms and products, and for addresses. It
    weighs words by their rarity, and allows for typos, abbreviations, and joined or extra words.
    A match has a similarity of at least 0.5, unless `min_similarity` is given.

    `score="edits"` is for single words and codes. Unless `radius` or `min_similarity` is given, a
    match has a similarity of at least 0.85. Tables are compared by `metric="indel"`, ignoring case,
    accents, punctuation and the order of words; an index, by its own settings.

    With `one_to_one`, the best pairs go first, and each row of either side is used at most once.
    """
    _refuse_unknown(link, settings)
    pairing, tell = Pairing(how, limit, ties, one_to_one), reporter(progress)
    asking = Table("left", left)
    left_on = asking.columns("on", on)
    where = agreement.listed(where)
    rules = rules_from(
        right.settings if isinstance(right, Index) else None,
        "link",
        score=score,
        radius=radius,
        min_similarity=min_similarity,
        where=where,
        same=same,
        workers=workers,
        **settings,
    )
    asking.require(rules.same)
    with ExitStack() as stack:
        if isinstance(right, Index):
            if right_on is not None:
                raise InvalidValueError("right_on names columns, but right is an index")
            target = stack.enter_context(stored_target(right, rules))
            agreement.check_index(asking, right, rules)
        else:
            searched = Table("right", right)
            columns = searched.columns("right_on", left_on if right_on is None else right_on)
            searched.require(rules.fields)
            agreement.check_same(asking, searched, rules.same)
            agreement.check_where(searched, where)
            carried = assembly.carried(searched, asking)
            with searched.blamed():
                chunks = searched.chunks(columns, rules.fields)
                target = stack.enter_context(table_target(chunks, rules))
        linker, parts = Linker(target, pairing, lambda done: tell(done, len(asking.frame))), []
        for chunk in asking.chunks(left_on, rules.same):
            with asking.blamed():
                parts.append(linker.links(chunk))
        links = concatenated([*parts, linker.rest()])
        positions = links.right
        if isinstance(right, Index):
            carried, positions = assembly.records_at(right, links.right, asking.frame)
    result = assembly.linked(asking, carried, positions, links, pairing.keeps_unmatched)
    return cast(NativeTable, result)


def dedupe(
    table: NativeTable,
    on: Columns,
    *,
    score: Score = "edits",
    linkage: Linkage = DEFAULT_LINKAGE,
    radius: int | None = None,
    min_similarity: float | None = None,
    where: Mapping[str, Any] | None = None,
    same: Columns | None = None,
    workers: int = 1,
    progress: Progress | None = None,
    **settings: Unpack[SettingsArguments],
) -> NativeTable:
    """Return the table with a column `cluster`: the position of the row that stands for each.

    Rows match as they do for `link`, but by words they need a similarity of 0.7.
    """
    _refuse_unknown(dedupe, settings)
    one_of("linkage", linkage, get_args(Linkage))
    rows = Table("table", table)
    columns = rows.columns("on", on)
    where = agreement.listed(where)
    rules = rules_from(
        None,
        "dedupe",
        score=score,
        radius=radius,
        min_similarity=min_similarity,
        where=where,
        same=same,
        workers=workers,
        **settings,
    )
    rows.require(rules.fields)
    agreement.check_where(rows, where)
    with rows.blamed(), table_target(rows.chunks(columns, rules.fields), rules) as target:
        clusters = Grouping(target, linkage).row_clusters(len(rows.frame), progress)
    return cast(NativeTable, assembly.clustered(rows, clusters))


def to_frame(result: BatchResult | Iterable[Pairs], backend: Backend = "pandas") -> Any:
    """Make a table of what a batch call returned, or of all the batches that `join` yields."""
    chosen = one_of("backend", backend, get_args(Backend))
    if not isinstance(result, BatchResult):
        batches = list(result) if isinstance(result, Iterable) else [result]
        if not all(isinstance(batch, Pairs) for batch in batches):
            raise InvalidTypeError(
                f"result must be what a batch call or join returns, not {describe(result)}"
            )
        nothing = [np.empty(0, np.int64)] * len(Pairs._fields)
        result = Pairs(*map(np.concatenate, zip(nothing, *batches, strict=True)))
    return nw.from_dict(result._asdict(), backend=chosen).to_native()


def _refuse_unknown(call: Callable[..., object], given: Mapping[str, object]) -> None:
    for name in given:
        if name not in SettingsArguments.__annotations__:
            parameters = inspect.signature(call).parameters.values()
            own = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
            raise InvalidTypeError(
                f"{call.__name__} has no keyword {name}; "
                f"it has {', '.join([*own, *COMPARING_SETTINGS])}"
            )
