"""Whole-index passes that verify every byte: checking, and copying to another store."""

import numpy as np

from edlsh_store.segments.blobs import damaged, fetch
from edlsh_store.segments.manifest import Manifest
from edlsh_store.segments.reader import SegmentReader
from edlsh_store.segments.view import View
from edlsh_store.storage import Snapshot, Writer
from edlsh_store.support.arguments import Progress


def check(view: View, source: Snapshot, progress: Progress) -> None:
    """Verify each blob's checksum, and that the segments are what the manifest says."""
    source.verify_structure()
    manifest = view.manifest
    names = manifest.blobs()
    for done, name in enumerate(names, 1):
        fetch(source, name, verify=True)
        progress(done, len(names))
    all_ids = [np.empty(0, np.int64)]
    for entry in manifest.segments:
        # A reader of its own, so that nothing is taken from a cache.
        reader = SegmentReader(entry, manifest.settings)
        for table_set in entry.table_sets:
            reader.tables(source, table_set, table_set.tables)
        for part in reader.parts:
            part.grams(source)
            part.trie(source)
            part.word_trie(source)
        all_ids += (part.live_ids(source) for part in reader.parts)
    ids = np.sort(np.concatenate(all_ids))
    if (ids[1:] == ids[:-1]).any():
        raise damaged("two records have the same id")


def copy(manifest: Manifest, source: Snapshot, target: Writer, progress: Progress) -> None:
    """Commit the same bytes to another store. Damage is refused rather than copied."""
    names = manifest.blobs()
    for done, name in enumerate(names, 1):
        target.put(*name, bytes(fetch(source, name, verify=True)))
        progress(done, len(names))
    target.commit(manifest.encoded)
