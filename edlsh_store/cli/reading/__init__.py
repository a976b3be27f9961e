"""Reads strings from files as people save them.

`source` is the way in. Bytes pass through `unpacking` and, if they are text, `decoding`; then
`detection` picks the format's reader: `lines`, `counts`, `sequences`, or one in `tables/` or
`records/`. Its batches go into an index through `loading`, or become whole `rows`.

A reader reports whatever it guesses or skips, and raises where a wrong guess would go unnoticed.
Whatever it holds is bounded in size as well as in number.
"""
