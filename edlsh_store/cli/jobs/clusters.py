"""Clusters an index or a file, and writes the clusters or the file without its duplicates."""

import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edlsh_store import Clusters, Index
from edlsh_store.cli.flags.bundles import Keywords
from edlsh_store.cli.flags.matching import for_index
from edlsh_store.cli.jobs.indexing import StoredRows, indexed, rules_for_files
from edlsh_store.cli.jobs.tables import FileTable
from edlsh_store.cli.wording import counted, quoted
from edlsh_store.cli.writing.originals import write_back
from edlsh_store.cli.writing.output import Output
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.schema import Column, result_columns
from edlsh_store.cli.writing.terminal import note
from edlsh_store.linking.grouping import DEFAULT_LINKAGE, Chain, find_chain, row_clusters
from edlsh_store.linking.names import CLUSTER, deduped_names
from edlsh_store.linking.rules import rules_from
from edlsh_store.linking.targets import Target
from edlsh_store.settings import Linkage


class Listing(NamedTuple):
    """The flags that say how rows are grouped, and which are written."""

    linkage: Linkage | None = None
    all: bool = False
    keep_one: bool = False


def dedupe_index(location: str, keywords: Keywords, listing: Listing, output: Output) -> None:
    linkage = listing.linkage or "single"
    with Index.open(location, readonly=True) as index, index.snapshot():
        arguments = for_index(keywords, index.settings)
        with ProgressBar("Clustering") as progress:
            clusters = index.clusters(**arguments, linkage=linkage, progress=progress)
        rows = ((cluster, *index.get(id)) for cluster, id in _listed(clusters, listing))
        written = output.write(result_columns(CLUSTER, "id", "text", "payload"), rows)
        target = Target(index, rules_from(index.settings, **arguments))
        if linkage == "single" and (chain := find_chain(target, clusters)):
            _remark_on(chain, [index.get(id).text for id in chain.ends])
    if not written and sys.stdout.isatty():
        note("no duplicates")


def dedupe_file(table: FileTable, keywords: Keywords, listing: Listing, output: Output) -> None:
    linkage = listing.linkage or DEFAULT_LINKAGE
    columns = table.columns()
    if not listing.keep_one:
        renamed = zip(columns, deduped_names(table.names), strict=True)
        columns = [Column(CLUSTER), *(column._replace(name=name) for column, name in renamed)]
    # A wrong name should not cost the wait for the clusters.
    output.positions(columns)
    with indexed(table, rules_for_files(keywords)) as (target, stored):
        with ProgressBar("Clustering") as progress:
            names = row_clusters(target, linkage, progress)
        clusters = Clusters(np.arange(len(names)), names)
        _write_rows(table, stored, columns, _listed(clusters, listing), listing, output)
        if linkage == "single" and (chain := find_chain(target, clusters)):
            _remark_on(chain, [stored[position].text for position in chain.ends])
    if sys.stderr.isatty():
        duplicates = counted(int(np.count_nonzero(names != clusters.id)), "duplicate")
        verb = "left out" if listing.keep_one else "found"
        note(f"{verb} {duplicates} among {counted(len(names), 'row')}")


def _write_rows(
    table: FileTable,
    stored: StoredRows,
    columns: list[Column],
    listed: Iterator[tuple[int, int]],
    listing: Listing,
    output: Output,
) -> None:
    if not listing.keep_one:
        output.write(columns, ((cluster, *stored[at].cells) for cluster, at in listed))
        return
    rows = (stored[at] for _, at in listed)
    in_own_format = output.output_format in (None, table.rows.format) and not output.show
    if in_own_format and not sys.stdout.isatty():
        write_back(table.rows, rows)
    else:
        output.write(columns, (row.cells for row in rows))


def _listed(clusters: Clusters, listing: Listing) -> Iterator[tuple[int, int]]:
    """Yield the cluster and the id of each row to write."""
    ids, names = clusters
    if listing.keep_one:
        order = np.flatnonzero(names == ids)
    else:
        order = np.argsort(names, kind="stable")
        if not listing.all:
            order = order[np.isin(names[order], names[names != ids])]
    return zip(map(int, names[order]), map(int, ids[order]), strict=True)


def _remark_on(chain: Chain, texts: list[str]) -> None:
    note(
        f"cluster {chain.cluster} has chained: its {chain.size:,} members include "
        f"{' and '.join(map(quoted, texts))}. Use --linkage centroid, or for barcodes directional"
    )
