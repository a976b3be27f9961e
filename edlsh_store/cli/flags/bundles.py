"""Hands a command several flags as one argument, so that none is spelt out on its way."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import click

from edlsh_store.cli.flags import values
from edlsh_store.cli.flags.values import Callback

Decorator = Callable[[Callback], Callback]
Keywords = dict[str, Any]
"""The flags that were given, under the names of the library's keywords."""


class Flag(NamedTuple):
    """A flag whose value is None unless it is given."""

    keyword: str
    spellings: tuple[str, ...]
    attributes: Mapping[str, Any]

    def but(self, **attributes: Any) -> "Flag":
        """Return the flag with other attributes, as for a command where its default differs."""
        return self._replace(attributes={**self.attributes, **attributes})


def flag(*spellings: str, **attributes: Any) -> Flag:
    """Declare a flag as `click.option` does. The last spelling names its keyword."""
    keyword = spellings[-1].partition("/")[0].lstrip("-").replace("-", "_")
    return Flag(keyword, spellings, attributes)


def switch(spelling: str, help: str) -> Flag:
    return flag(spelling, is_flag=True, default=None, help=help)


def names_flag(spelling: str, help: str, metavar: str = "NAME,...") -> Flag:
    return flag(spelling, multiple=True, callback=values.names, metavar=metavar, help=help)


def bundle(argument: str, *flags: Flag, into: Callable[..., object] = dict) -> Decorator:
    """Add flags to a command, which gets `into(**those that were given)` as `argument`."""

    def decorate(command: Callback) -> Callback:
        @functools.wraps(command)
        def gather(**arguments: Any) -> None:
            taken = {each.keyword: arguments.pop(each.keyword) for each in flags}
            given = {keyword: value for keyword, value in taken.items() if value is not None}
            command(**arguments, **{argument: into(**given)})

        for each in reversed(flags):
            click.option(*each.spellings, each.keyword, **each.attributes)(gather)
        return gather

    return decorate
