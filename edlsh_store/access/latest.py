"""Decodes each manifest once for all of a handle's threads."""

from edlsh_store.errors import ClosedError
from edlsh_store.segments.blobs import damaged
from edlsh_store.segments.manifest import Manifest, decode_manifest
from edlsh_store.storage import Snapshot


class Latest:
    """The manifest last read or committed. If threads race to set it, one is decoded again."""

    def __init__(self, manifest: Manifest) -> None:
        self.manifest = manifest

    def of(self, source: Snapshot) -> Manifest:
        encoded, manifest = source.manifest(), self.manifest
        if encoded is None:
            raise damaged("its manifest has vanished")
        if encoded != manifest.encoded:
            manifest = decode_manifest(bytes(encoded))
            if manifest.uuid != self.manifest.uuid:
                raise ClosedError("another index has replaced this one; open it again")
            self.manifest = manifest
        return manifest
