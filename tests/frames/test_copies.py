"""A link's work grows with its tables, however many copies they hold."""

import polars as pl
import pytest

from edlsh_store import Index
from edlsh_store.frames import link

NAME = "international business machines"
ROWS = 1500


@pytest.mark.parametrize("stored", [False, True], ids=["table", "index"])
@pytest.mark.parametrize("distinct", [False, True], ids=["equal", "near"])
@pytest.mark.parametrize(
    "keywords",
    [{}, {"limit": 3, "same": "all"}, {"where": {"row": list(range(0, ROWS, 2))}, "same": "part"}],
    ids=["plain", "limit", "where"],
)
def test_each_row_meets_few_copies(keywords, distinct, stored, monkeypatch):
    rows = range(ROWS)
    right = pl.DataFrame({"name": NAME, "row": rows, "all": 0, "part": [n // 30 for n in rows]})
    left = right.with_columns(name=pl.format(f"{NAME} {{}}", "row")) if distinct else right
    if stored:
        index = Index.create("memory://", filter_fields=["row", "all", "part"])
        index.add_many(right["name"], right.drop("name").to_dicts())
    work, search_many = 0, Index.search_many

    def counted(self, queries, **options):
        nonlocal work
        where = options["where"] or {}
        work += sum(map(len, where.values())) * 10
        work += len(queries) * len(self) // (ROWS // 30 if "part" in where else 1)
        return search_many(self, queries, **options)

    monkeypatch.setattr(Index, "search_many", counted)
    linked = link(left, index if stored else right, "name", **keywords)
    firsts = [n // 30 * 30 for n in rows] if "where" in keywords else [0] * ROWS
    assert linked["row_right"].to_list() == [
        first + n for first in firsts for n in range(keywords.get("limit", 1))
    ]
    assert work < 20 * ROWS
