"""Where in an index's files a flipped bit can matter most.

It shares no code with the library's own verification, so that it cannot share a blind spot.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple


class Target(NamedTuple):
    name: str
    file: str
    ranges: list[range]
    undetectable: range = range(0)


def targets(directory: Path) -> list[Target]:
    """List the parts of the index at `directory`/index, and each of its files as a whole."""
    is_lmdb = (directory / "index").is_dir()
    found = list(_lmdb(directory) if is_lmdb else _sqlite(directory))
    for file in sorted(directory.rglob("*")):
        name = str(file.relative_to(directory))
        if file.is_file() and not name.endswith("-wal"):
            found.append(Target(f"anywhere in {file.name}", name, [range(file.stat().st_size)]))
    return [target for target in found if target.ranges]


def _lmdb(directory: Path) -> Iterator[Target]:
    file = "index/data.mdb"
    data = (directory / file).read_bytes()
    (size,) = struct.unpack_from("I", data, 40)
    newest = max((0, size), key=lambda meta: struct.unpack_from("Q", data, meta + 144))
    free_root, catalog_root = struct.unpack_from("Q40xQ", data, newest + 80)
    yield Target("meta pages", file, [range(152), range(size, size + 152)])
    yield Target("commit numbers", file, [range(144, 145), range(size + 144, size + 145)])
    yield Target("lock table", "index/lock.mdb", [range(256)])

    def nodes(page: int) -> Iterator[tuple[int, bool]]:
        """Yield where each node of a tree starts, and whether it is in a leaf."""
        kind, lower = struct.unpack_from("HH", data, page * size + 10)
        for (start,) in struct.iter_unpack("H", data[page * size + 16 : page * size + lower]):
            yield page * size + start, kind == 2
            if kind == 1:
                yield from nodes(struct.unpack_from("I", data, page * size + start)[0])

    def body(node: int) -> int:
        return node + 8 + int(struct.unpack_from("H", data, node + 6)[0])

    catalog = [node for node, _ in nodes(catalog_root)]
    roots = [struct.unpack_from("Q", data, body(node) + 40)[0] for node in catalog]
    entries = [entry for root in roots if root < len(data) for entry in nodes(root)]
    free = [node for node, _ in nodes(free_root)]
    large = [node for node, is_leaf in entries if is_leaf and data[node + 4] & 1]
    pages = {node - node % size for node in [*catalog, *free, *dict(entries)]}
    ends = {page: page + struct.unpack_from("H", data, page + 12)[0] for page in sorted(pages)}
    runs = [struct.unpack_from("Q", data, body(node))[0] * size for node in large]
    stored = {n: 8 if data[n + 4] & 1 else struct.unpack_from("I", data, n)[0] for n in free}
    yield Target("catalog", file, [range(node, body(node) + 48) for node in catalog])
    yield Target("free list", file, [range(node, body(node) + stored[node]) for node in free])
    yield Target("page headers", file, [range(page, page + 16) for page in pages])
    yield Target("page directories", file, [range(page + 16, end) for page, end in ends.items()])
    yield Target("keys", file, [range(node, body(node)) for node, _ in entries])
    yield Target("branches", file, [range(node, body(node)) for node, leaf in entries if not leaf])
    yield Target("sizes of large values", file, [range(node, node + 4) for node in large])
    yield Target("places of large values", file, [range(body(n), body(n) + 8) for n in large])
    yield Target("headers of large values", file, [range(run, run + 16) for run in runs])


def _sqlite(directory: Path) -> Iterator[Target]:
    data = (directory / "index").read_bytes()
    size, trunk = struct.unpack_from(">H14xI", data, 16)
    pages = range(size, len(data), size)
    yield Target("file header", "index", [range(100)])
    yield Target("schema", "index", [range(struct.unpack_from(">H", data, 105)[0], size)])
    headers, cells = [range(100, 120)], []
    for page in pages:
        if data[page] in (2, 5, 10, 13):
            first = page + (8 if data[page] > 5 else 12)
            end = first + 2 * struct.unpack_from(">H", data, page + 3)[0]
            headers.append(range(page, end))
            starts = struct.iter_unpack(">H", data[first:end])
            cells += [range(page + at, page + min(at + 24, size)) for (at,) in starts]
    yield Target("page headers", "index", headers)
    yield Target("rows", "index", cells)
    yield Target("head and manifest", "index", [cell for cell in cells if cell.start < 3 * size])
    yield Target("links between pages", "index", [range(p, p + 4) for p in pages if not data[p]])
    if trunk:
        start = (trunk - 1) * size
        (count,) = struct.unpack_from(">I", data, start + 4)
        yield Target("free list", "index", [range(start, start + 8 + 4 * count)])
    if (directory / "index-wal").exists():
        log = (directory / "index-wal").read_bytes()
        frames = range(32, len(log), 24 + size)
        commit_ends = [frame + 24 + size for frame in frames if any(log[frame + 4 : frame + 8])]
        last = range(commit_ends[-2], len(log))
        yield Target("log header", "index-wal", [range(32)])
        yield Target("frame headers", "index-wal", [range(at, at + 24) for at in frames], last)
        yield Target("anywhere in index-wal", "index-wal", [range(len(log))], last)
        yield Target("log index", "index-shm", [range(136)])
