"""The reversible spellings that output uses and `edlsh add` undoes when it reads an export."""

import json
import math
import re
from base64 import b64decode, b64encode
from typing import Any

from msgpack import ExtType, Timestamp

EXPORT_FIELDS = ("id", "text", "payload")
FORMULA_START = r"[\t\r\n]|[\s\0]*[-=+@＝＋－＠]"

_TAGS = frozenset(("$bytes", "$float", "$map", "$ext", "$timestamp"))
# Apostrophes in front count as a formula too, or a guard could not be told from the user's text.
_FORMULA = re.compile(f"'*(?:{FORMULA_START})")
# JSON allows these raw, but they steer terminals, or end a line for some readers.
_UNSAFE_IN_JSON = re.compile("[\x7f-\x9f\u2028-\u202e\u2066-\u2069\ufeff]")
_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def guard_formula(cell: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet would run."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def unguard_formula(cell: str) -> str:
    """Undo `guard_formula`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def json_line(value: Any) -> str:
    """Spell a JSON value on one line that is safe to show."""
    return _UNSAFE_IN_JSON.sub(lambda found: f"\\u{ord(found[0]):04x}", _encode(value))


def cell_text(value: Any) -> str:
    """Spell a value from a user's file for a table's cell."""
    if isinstance(value, str):
        return value
    return repr(value) if isinstance(value, float) else json_line(tag_payload(value))


def encodable(text: str) -> str:
    """Escape lone surrogates, as the text streams do."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def tag_payload(value: Any) -> Any:
    """Turn a payload into strict JSON values, with a one-key object for what JSON lacks."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, dict):
        if all(isinstance(key, str) for key in value) and not _is_tag(value):
            return {key: tag_payload(item) for key, item in value.items()}
        return {"$map": [[tag_payload(key), tag_payload(item)] for key, item in value.items()]}
    if isinstance(value, float):
        return value if math.isfinite(value) else {"$float": repr(value)}
    if isinstance(value, bytes):
        return {"$bytes": b64encode(value).decode()}
    if isinstance(value, ExtType):
        return {"$ext": [value.code, b64encode(value.data).decode()]}
    if isinstance(value, Timestamp):
        return {"$timestamp": [value.seconds, value.nanoseconds]}
    return [tag_payload(item) for item in value]


def untag_payload(value: Any) -> Any:
    """Undo `tag_payload`. A malformed tag raises ValueError or TypeError."""
    if isinstance(value, list):
        return [untag_payload(item) for item in value]
    if not isinstance(value, dict):
        return value
    if not _is_tag(value):
        return {key: untag_payload(item) for key, item in value.items()}
    [(tag, content)] = value.items()
    if tag == "$map":
        return {_hashable(untag_payload(key)): untag_payload(item) for key, item in content}
    if tag == "$float":
        return float(content)
    if tag == "$bytes":
        return b64decode(content, validate=True)
    if tag == "$ext":
        code, encoded = content
        return ExtType(code, b64decode(encoded, validate=True))
    return Timestamp(*content)


def _is_tag(mapping: dict[Any, Any]) -> bool:
    return len(mapping) == 1 and next(iter(mapping)) in _TAGS


def _hashable(key: Any) -> Any:
    return tuple(map(_hashable, key)) if isinstance(key, list) else key
