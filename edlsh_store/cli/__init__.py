"""The `edlsh` command. Its flags and formats are public; its Python modules are not.

`entry` runs one of the `commands`, which declares its `flags` and hands any long work to `jobs`.
Files come in through `reading`, and results and messages leave through `writing`.
"""

from edlsh_store.cli.entry import main

__all__ = ["main"]
