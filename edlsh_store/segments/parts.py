"""Writes one part: its strings, and all else that covers just its own rows."""

from collections.abc import Sequence

from edlsh_store.segments.batch import Batch
from edlsh_store.segments.blobs import BlobName, seal
from edlsh_store.segments.entries import PartEntry
from edlsh_store.segments.fields import encode_field, encode_weights
from edlsh_store.segments.grams import encode_grams, least_length
from edlsh_store.segments.manifest import fresh_name
from edlsh_store.segments.prefixes import encode_prefixes, encode_words
from edlsh_store.segments.reader import field_kinds
from edlsh_store.segments.strings import encode_strings, open_part, split_sections
from edlsh_store.segments.workshop import Workshop


def write_part(workshop: Workshop, batch: Batch) -> PartEntry:
    """With several workers, its blobs are left in the backlog."""
    workshop.flush()
    name, is_checked = fresh_name(), not workshop.is_legacy
    blob, positions = encode_strings(BlobName("strings", name), batch, workshop.workers, is_checked)
    entry = PartEntry(
        name,
        len(batch),
        len(blob),
        int(batch.ids.min()),
        int(batch.ids.max()),
        is_checked=is_checked,
    )
    extras: dict[str, Sequence[bytes | memoryview]] = {}
    if batch.weights is not None:
        extras["weights"] = encode_weights(batch.weights[positions])
    if batch.digests is not None:
        signatures = split_sections(memoryview(blob), is_checked).signatures
        for kind, digests in zip(field_kinds(workshop.settings), batch.digests.T, strict=True):
            extras[kind] = encode_field(digests[positions], signatures)
    min_length = least_length(workshop.settings)
    if min_length is not None and len(batch.keys[positions[-1]]) >= min_length:
        part = open_part(memoryview(blob), entry)
        extras["grams"] = encode_grams(part, batch.keys, min_length, workshop.workers)
    if workshop.settings.prefixes:
        part = open_part(memoryview(blob), entry)
        extras["prefixes"] = encode_prefixes(part, batch, positions)
        if workshop.settings.prefixes == "words":
            extras["words"] = encode_words(part, batch, positions)
    workshop.backlog.append((entry.strings_blob, blob))
    for kind, sections in extras.items():
        if sections:
            extra = seal(entry.extra_blob(kind), *sections)
            workshop.backlog.append((entry.extra_blob(kind), extra))
            entry = entry._replace(
                extras=(*entry.extras, kind), extra_bytes=entry.extra_bytes + len(extra)
            )
    if workshop.workers == 1:
        workshop.flush()
    workshop.heartbeat()
    return entry
