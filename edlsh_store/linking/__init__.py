"""Links and dedupes tables, for `edlsh_store.frames` and the command. Private.

It knows no kind of table: rows come in as a `Chunk` of texts and fields, and results name rows by
their positions. `rules` checks the keywords, `targets` prepares the side that is searched, and
`pairing` and `grouping` do the two jobs: by edits through an index's batch calls, or by `words`.
"""
