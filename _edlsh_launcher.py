"""Starts the `edlsh` command without waiting for modules that a plain search never uses.

Importing NumPy alone takes longer than all the rest of `edlsh search`. The library imports
everything at once, because in a long-running program a late import could meet a fork, a Ctrl-C or
an address-space limit. So this module, which lies outside the package in order to run before it,
hands the library stand-ins that import the real modules on first use.
"""

import gc
import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_DEFERRED = ("numpy", "fractions", "hashlib", "traceback")


class _DeferredModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        # A dependency may need the real module even while the library loads.
        _withdraw(self)
        value = getattr(import_module(self.__name__), name)
        setattr(self, name, value)
        return value


def _withdraw(stand_in: _DeferredModule) -> None:
    """Let whatever is imported from now on get the real module."""
    if sys.modules.get(stand_in.__name__) is stand_in:
        del sys.modules[stand_in.__name__]


def main() -> int:
    # Modules make no garbage, so collecting among them only delays the start and the exit.
    gc.disable()
    stand_ins = [_DeferredModule(name) for name in _DEFERRED if name not in sys.modules]
    sys.modules.update({stand_in.__name__: stand_in for stand_in in stand_ins})
    try:
        import_module("edlsh_store")
    finally:
        for stand_in in stand_ins:
            _withdraw(stand_in)
    from edlsh_store import cli

    gc.freeze()
    gc.enable()
    return cli.main()
