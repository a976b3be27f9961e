"""The paper's own ladder: each radius has its worst-case `p`, and its own tables."""

from edlsh_store import kernel
from edlsh_store.errors import InvalidValueError
from edlsh_store.lsh.functions import p_of, threshold_for
from edlsh_store.lsh.theory import paper_p, paper_steps, paper_top_radius, repetitions
from edlsh_store.segments.entries import MOST_TABLES, TableSet
from edlsh_store.settings import Settings

_FUNCTION_BYTES_PER_STEP = 8


def paper_rungs(settings: Settings, rows: int, longest: int, *, truncate: bool) -> list[TableSet]:
    """Plan the rungs for `rows` strings. A plan that is too large is cut short or refused."""
    n = settings.expected_size or rows
    rungs: list[TableSet] = []
    size = 0
    for radius in range(1, min(settings.max_radius, paper_top_radius(n, settings.c)) + 1):
        threshold = threshold_for(paper_p(n, radius, settings.c))
        tables = repetitions(p_of(threshold), radius, settings.recall)
        steps = paper_steps(longest + radius, n, p_of(threshold))
        size += tables * (_table_bytes(rows) + steps * _FUNCTION_BYTES_PER_STEP)
        if size <= settings.max_plan_bytes and tables <= MOST_TABLES:
            rungs.append(TableSet("lsh", radius, tables, 0, threshold, steps))
        elif truncate:
            break
        else:
            raise InvalidValueError(
                f'method="paper" needs {tables:,} repetitions at radius {radius}, and about '
                f"{size / 2**30:,.3g} GiB up to there, for {rows:,} strings. The limits are "
                f"{MOST_TABLES:,} and max_plan_bytes ({settings.max_plan_bytes / 2**30:,.3g} GiB); "
                'raise max_plan_bytes or c, lower max_radius or recall, or use method="lsh"'
            )
    return rungs


def refuse_oversized_plan(settings: Settings) -> None:
    """Raise at once if the expected strings could never be indexed."""
    if settings.method == "paper" and settings.expected_size and settings.recall < 1:
        paper_rungs(settings, settings.expected_size, 0, truncate=False)


def _table_bytes(rows: int) -> int:
    measured = min(rows, 1 << 20)
    return kernel.Tables.size(measured, "none") * rows // measured
