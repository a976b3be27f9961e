"""Fuzzy merges and deduplication of pandas, Polars and Arrow tables. See docs/linking.md."""

from importlib.util import find_spec

if find_spec("narwhals") is None:
    raise ModuleNotFoundError(
        "edlsh_store.frames needs Narwhals: pip install narwhals", name="narwhals"
    )

from edlsh_store.frames.calls import dedupe, link, to_frame

__all__ = ["dedupe", "link", "to_frame"]
