"""Starts the `edlsh` command without waiting for NumPy.

Importing NumPy takes longer than all the rest of `edlsh search`, which never uses it. The library
imports it at once, because in a long-running program a late import could meet a fork, a Ctrl-C or
an address-space limit. So this module, which lies outside the package in order to run before it,
hands the library a stand-in that imports NumPy on first use.
"""

import gc
import sys
from importlib import import_module
from types import ModuleType
from typing import Any


class _DeferredModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if sys.modules.get(self.__name__) is self:
            raise AttributeError(f"{self.__name__}.{name} is not ready while the library loads")
        value = getattr(import_module(self.__name__), name)
        setattr(self, name, value)
        return value


def main() -> int:
    # Modules make no garbage, so collecting among them only delays the start and the exit.
    gc.disable()
    stand_in = sys.modules.setdefault("numpy", _DeferredModule("numpy"))
    try:
        import_module("edlsh_store")
    finally:
        # Whatever is imported from now on gets the real module.
        if isinstance(stand_in, _DeferredModule):
            del sys.modules["numpy"]
    from edlsh_store import cli

    gc.freeze()
    gc.enable()
    return cli.main()
