import pandas as pd
import polars as pl
import pyarrow as pa
import pytest


@pytest.fixture(params=[pd.DataFrame, pl.DataFrame, pa.table], ids=["pandas", "polars", "arrow"])
def table(request):
    """Make a table of each kind from a dict of columns."""
    return request.param


def columns_of(table):
    """Return a table's columns in their order, with None for every kind of null."""
    if isinstance(table, pd.DataFrame):
        return {
            name: [None if pd.isna(cell) is True else cell for cell in column.tolist()]
            for name, column in table.items()
        }
    return table.to_pydict() if isinstance(table, pa.Table) else table.to_dict(as_series=False)
