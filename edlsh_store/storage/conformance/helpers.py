"""Reads and writes that the suites, and the processes they start, have in common."""

from collections.abc import Iterable, Mapping

from edlsh_store.storage import AREAS, Area, Snapshot, Store, Writer

PATIENCE = 30.0
"""Seconds allowed for what should happen promptly."""

LARGE = 40 << 20
"""More bytes than a backend is likely to buffer."""


def read(view: Snapshot, name: str, area: Area = "strings") -> bytes | None:
    blob = view.get(area, name)
    return None if blob is None else bytes(blob)


def latest(store: Store, *names: str) -> tuple[bytes | None, ...]:
    """Return the committed manifest, then the named blobs."""
    with store.snapshot() as snapshot:
        return snapshot.manifest(), *(read(snapshot, name) for name in names)


def commit(
    store: Store, manifest: bytes, put: Mapping[str, bytes] | None = None, drop: Iterable[str] = ()
) -> None:
    with store.writer(PATIENCE) as writer:
        for name in drop:
            writer.drop("strings", name)
        for name, blob in (put or {}).items():
            writer.put("strings", name, blob)
        writer.commit(manifest)


def advance(writer: Writer) -> int:
    """Commit the next generation: a blob in each area, in place of the last generation's."""
    generation = int(writer.manifest() or 0) + 1
    for area in AREAS:
        if generation > 1:
            writer.drop(area, str(generation - 1))
        writer.put(area, str(generation), _blob(generation))
    writer.commit(b"%d" % generation)
    return generation


def whole_generation(store: Store) -> int:
    """Return the committed generation, having checked that it is all there and alone."""
    with store.snapshot() as snapshot:
        generation = int(snapshot.manifest() or 0)
        for area in AREAS:
            found = [read(snapshot, str(generation + step), area) for step in (-1, 0, 1)]
            if found != [None, _blob(generation) if generation else None, None]:
                raise AssertionError(f"commit {generation} is not atomic: {area} disagrees with it")
    return generation


def _blob(generation: int) -> bytes:
    return b"%8d" % generation * 1000
