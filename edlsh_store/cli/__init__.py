"""The `edlsh` command. Its flags and formats are public; its Python modules are not."""

from edlsh_store.cli.entry import main

__all__ = ["main"]
