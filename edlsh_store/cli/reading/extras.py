"""Libraries that only some kinds of file need."""

from importlib import import_module
from typing import Any

from edlsh_store.cli.reading.model import InputError
from edlsh_store.cli.wording import needs_library


def library(module: str, package: str, kind: str) -> Any:
    """Import a module, or refuse this kind of file with the command that installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(f"{needs_library(f'reading {kind}', package)} ({error})") from None
