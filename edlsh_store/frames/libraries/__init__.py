"""What each library of tables does in its own way. None is imported until a table of it comes."""

from functools import cache

from narwhals import Implementation

from edlsh_store.frames.libraries.base import Library


@cache
def library_of(implementation: Implementation) -> Library:
    if implementation.is_polars():
        from edlsh_store.frames.libraries.polars import Polars

        return Polars()
    if implementation.is_pyarrow():
        from edlsh_store.frames.libraries.arrow import Arrow

        return Arrow()
    from edlsh_store.frames.libraries.pandas import Pandas

    return Pandas(implementation.to_native_namespace())
