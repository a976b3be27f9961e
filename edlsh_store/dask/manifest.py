"""The list of shards: its format, and how the next one is published."""

import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from edlsh_store import errors
from edlsh_store.dask.shards import Shard
from edlsh_store.settings import FIRST_SETTINGS, Settings, stored_form
from edlsh_store.storage.plumbing import files
from edlsh_store.support.arguments import describe, whole_number

_MAGIC = "edlsh-sharded-index"
_NEWEST_FORMAT = 2
_MANIFEST_NAME = re.compile(r"manifest-([1-9][0-9]*)\.json")
_SHARD_PATH = re.compile(r"shards/[0-9a-f]{16}/[0-9]+")


class Manifest(NamedTuple):
    directory: Path
    generation: int
    settings: Settings
    shards: tuple[Shard, ...]

    @property
    def strings(self) -> int:
        return sum(shard.strings for shard in self.shards)

    def extended(self, batch: Path, counts: list[int]) -> "Manifest":
        """Return the next manifest, given the strings in each partition of a batch."""
        shards, next_id = list(self.shards), self.strings
        for number, count in enumerate(counts):
            if count:
                path = f"shards/{batch.name}/{number}"
                shards.append(Shard(self.directory, self.settings, path, next_id, count))
                next_id += count
        return self._replace(generation=self.generation + 1, shards=tuple(shards))


def resolve(directory: object) -> Path:
    if not isinstance(directory, str | os.PathLike):
        raise errors.InvalidTypeError(f"directory must be a path, not {describe(directory)}")
    if isinstance(directory, str) and "://" in directory:
        raise errors.InvalidValueError(f"directory must be a path, not the URL {directory}")
    return Path(files.resolve(os.fsdecode(directory)))


def occupied(directory: Path) -> errors.IndexExistsError:
    return errors.IndexExistsError(f"there is a sharded index at {directory} already; open it")


def latest_generation(directory: Path) -> int:
    """Return the number of the newest manifest, or 0 where a build may start."""
    with files.Translating(str(directory)):
        try:
            names = set(os.listdir(directory))
        except FileNotFoundError:
            return 0
        except NotADirectoryError:
            raise files.foreign(str(directory), "it is a file, or lies under one") from None
    numbers = [int(match[1]) for name in names if (match := _MANIFEST_NAME.fullmatch(name))]
    if not numbers and (others := names - {"shards", "lost+found"}):
        raise files.foreign(str(directory), f"it holds {min(others)!r}, and no manifest of shards")
    return max(numbers, default=0)


def read_manifest(directory: Path, generation: int) -> Manifest:
    path = directory / f"manifest-{generation}.json"
    with files.Translating(str(path)):
        encoded = path.read_bytes()
    try:
        body = json.loads(encoded)
        if not isinstance(body, dict) or body.get("magic") != _MAGIC:
            raise files.foreign(str(directory), f"{path.name} lacks the magic value")
        if whole_number("format_version", body["format_version"], 1) > _NEWEST_FORMAT:
            raise errors.FormatVersionError(
                f"{path} has format {body['format_version']}, but this release reads formats up "
                f"to {_NEWEST_FORMAT}; upgrade edlsh-store"
            )
        settings = Settings(**body["settings"])
        shards, next_id = tuple(Shard(directory, settings, **entry) for entry in body["shards"]), 0
        for shard in shards:
            if not _SHARD_PATH.fullmatch(shard.path):
                raise ValueError(f"{shard.path!r} is not the path of a shard")
            whole_number("first_id", shard.first_id, next_id, next_id)
            next_id += whole_number("strings", shard.strings, 1)
        return Manifest(directory, generation, settings, shards)
    except (errors.NotAnIndexError, errors.FormatVersionError):
        raise
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        raise files.damaged(str(directory), f"{path.name} is malformed ({error})") from None


def publish(manifest: Manifest, batch: Path) -> bool:
    """Make a manifest the current one, unless another writer has taken its number."""
    settings = stored_form(manifest.settings)
    body = {
        "magic": _MAGIC,
        "format_version": 1 if settings.keys() == FIRST_SETTINGS else 2,
        "settings": settings,
        "shards": [
            {"path": shard.path, "first_id": shard.first_id, "strings": shard.strings}
            for shard in manifest.shards
        ],
    }
    draft = batch / f"draft-manifest-{manifest.generation}"
    with draft.open("xb") as file:
        file.write(json.dumps(body, indent=1).encode() + b"\n")
        file.flush()
        os.fsync(file.fileno())
    published = manifest.directory / f"manifest-{manifest.generation}.json"
    # Unlike a rename, a link never replaces a file, and it needs no lock even on NFS. There a
    # link that succeeded can still be reported as a clash, so the files are compared instead.
    with suppress(FileExistsError):
        os.link(draft, published)
    won = draft.samefile(published)
    # Windows refuses while a reader has the manifest open, and a leftover draft does no harm.
    with suppress(PermissionError):
        draft.unlink()
    if won:
        files.sync_directory(str(manifest.directory))
    return won


def refuse_missing_shards(manifest: Manifest) -> None:
    for shard in manifest.shards:
        if not os.path.isdir(manifest.directory / shard.path):
            raise files.damaged(str(manifest.directory), f"{shard.path} is missing")
