"""Clusters an index or a file, and writes the clusters or the file without its duplicates."""

import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edlsh_store import Clusters, Index
from edlsh_store.cli.flags.bundles import Keywords
from edlsh_store.cli.flags.matching import for_index
from edlsh_store.cli.jobs.indexing import indexed, rules_for_files
from edlsh_store.cli.jobs.removals import remark_on_removals
from edlsh_store.cli.jobs.tables import FileTable
from edlsh_store.cli.reading.model import DELIMITED_FORMATS
from edlsh_store.cli.wording import counted, quoted
from edlsh_store.cli.writing.originals import write_back
from edlsh_store.cli.writing.output import Output
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.schema import Column, result_columns
from edlsh_store.cli.writing.terminal import note
from edlsh_store.linking.grouping import DEFAULT_LINKAGE, Chain, Grouping
from edlsh_store.linking.names import CLUSTER, deduped_names
from edlsh_store.linking.rules import rules_from
from edlsh_store.linking.targets import stored_target
from edlsh_store.settings import Linkage


class Listing(NamedTuple):
    """The flags that say how rows are grouped, and which are written."""

    linkage: Linkage | None = None
    all: bool = False
    keep_one: bool = False


def dedupe_index(location: str, keywords: Keywords, listing: Listing, output: Output) -> None:
    linkage = listing.linkage or "single"
    with Index.open(location, readonly=True) as index, index.snapshot():
        rules = rules_from(index.settings, "dedupe", **for_index(keywords, index.settings))
        with ProgressBar("Clustering") as progress, stored_target(index, rules) as target:
            grouping = Grouping(target, linkage)
            clusters = grouping.clusters(progress)
        rows = ((cluster, *index.get(id)) for cluster, id in _listed(clusters, listing))
        written = output.write(result_columns(CLUSTER, "id", "text", "payload"), rows)
        if linkage == "single" and (chain := grouping.find_chain(clusters)):
            _remark_on(chain, [index.get(id).text for id in chain.ends])
    if not written and sys.stdout.isatty():
        note("no duplicates")


def dedupe_file(table: FileTable, keywords: Keywords, listing: Listing, output: Output) -> None:
    linkage = listing.linkage or DEFAULT_LINKAGE
    columns = table.columns()
    is_delimited = (output.output_format or table.rows.format) in DELIMITED_FORMATS
    if not listing.keep_one:
        renamed = zip(columns, deduped_names(table.names), strict=True)
        columns = [Column(CLUSTER), *(column._replace(name=name) for column, name in renamed)]
    elif is_delimited and not output.keep_formulas:
        table.compare_without_guards()
    # A wrong name should not cost the wait for the clusters.
    output.positions(columns)
    with indexed(table, rules_for_files(keywords, "dedupe")) as (target, stored):
        with ProgressBar("Clustering") as progress:
            grouping = Grouping(target, linkage)
            names = grouping.row_clusters(len(stored), progress)
        clusters = Clusters(np.arange(len(names)), names)
        listed = _listed(clusters, listing)
        if listing.keep_one:
            kept = (stored[at] for _, at in listed)
            write_back(table.path, table.options, table.rows, columns, kept, output)
        else:
            output.write(columns, ((cluster, *stored[at].cells) for cluster, at in listed))
        duplicates = np.flatnonzero(names != clusters.id)
        if listing.keep_one and (len(duplicates) or sys.stderr.isatty()):
            texts = ((stored[at].text, stored[names[at]].text) for at in map(int, duplicates))
            remark_on_removals(texts, len(names))
        elif sys.stderr.isatty():
            note(
                f"found {counted(len(duplicates), 'duplicate')} among {counted(len(names), 'row')}"
            )
        if linkage == "single" and (chain := grouping.find_chain(clusters)):
            _remark_on(chain, [stored[position].text for position in chain.ends])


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
