"""Finds a field of a record by its name, which may lead through nested objects: `org.name`."""

from collections.abc import Iterator
from typing import Any

from edlsh_store.cli.reading import fields
from edlsh_store.cli.reading.model import InputError
from edlsh_store.cli.wording import listed, quoted

Path = tuple[str | int, ...]

_DEEPEST_LISTED = 3


def paths_to(record: Any, name: str, line: int) -> list[Path]:
    """Return each way to read the name, starting with a field that is so called, dots and all.

    A name that starts with a slash is divided only at its slashes, which leaves one way.
    """
    found = list(_dotted(record, name, line))
    if found or not name.startswith("/"):
        return found
    path: Path = ()
    for part in name[1:].split("/"):
        if (key := _key(value_at(record, path), part, line)) is None:
            return []
        path += (key,)
    return [path]


def value_at(record: Any, path: Path) -> Any:
    for key in path:
        record = record[key]
    return record


def remove(record: dict[Any, Any], path: Path) -> None:
    """Take a field out, and any object that it leaves empty. An array keeps its items."""
    key, inner = path[0], record.get(path[0])
    if len(path) > 1 and isinstance(inner, dict):
        remove(inner, path[1:])
    if len(path) == 1 or inner == {}:
        record.pop(key, None)


def slashed(path: Path) -> str:
    return "".join(f"/{key}" for key in path)


def field_names(record: dict[str, Any], depth: int = _DEEPEST_LISTED) -> Iterator[str]:
    """Yield the names that `paths_to` takes, for a message."""
    for key, value in record.items():
        if depth and value and isinstance(value, dict):
            yield from (f"{key}.{name}" for name in field_names(value, depth - 1))
        elif depth and value and isinstance(value, list) and isinstance(value[0], dict):
            yield from (f"{key}.{name}" for name in field_names(value[0], depth - 1))
        else:
            yield key


def _dotted(value: Any, name: str, line: int) -> Iterator[Path]:
    if (key := _key(value, name, line)) is not None:
        yield (key,)
    dot = 0
    while (dot := name.find(".", dot + 1)) > 0:
        if (key := _key(value, name[:dot], line)) is not None:
            yield from ((key, *rest) for rest in _dotted(value[key], name[dot + 1 :], line))


def _key(value: Any, name: str, line: int) -> str | int | None:
    if isinstance(value, list):
        return int(name) if name.isdecimal() and int(name) < len(value) else None
    if not isinstance(value, dict):
        return None
    if name in value:
        return name
    keys: list[str] = list(value)
    found = [keys[position] for position in fields.positions_of(name, keys)]
    if len(found) > 1:
        raise InputError(f"{quoted(name)} could be {listed(found)}; pass its exact name", line)
    return found[0] if found else None
