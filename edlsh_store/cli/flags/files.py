"""The flags of the commands that work on files with no index to manage."""

import copy
import functools
import re
from dataclasses import replace
from typing import Any, get_args

import click

from edlsh_store.cli.flags import matching, settings, values
from edlsh_store.cli.flags.bundles import Keywords, flag, names_flag
from edlsh_store.cli.flags.reading import reading
from edlsh_store.cli.flags.values import Callback
from edlsh_store.cli.jobs.tables import FileTable
from edlsh_store.cli.reading.model import InputError, ReadOptions
from edlsh_store.cli.writing.output import Output
from edlsh_store.linking.rules import Score

ON = names_flag("--on", "The columns to compare, joined by spaces.")
RIGHT_ON = names_flag("--right-on", "Those of RIGHT, where they have other names.")

SCORE = flag(
    "--score",
    type=click.Choice(get_args(Score), case_sensitive=False),
    help="words is best for names, products and addresses: it weighs words by rarity, and allows "
    "for typos and extra words. edits is for single words and codes. Default: edits.",
)

_COMPARING = (
    SCORE,
    matching.MIN_SIMILARITY.but(
        help="The least similarity. Default: 0.85, unless -r is given; by words, 0.5 to link and "
        "0.7 to dedupe."
    ),
    matching.RADIUS,
    settings.METRIC.but(help="What an edit is. Default: indel."),
    settings.CASEFOLD.but(help="Whether to ignore letter case. Default: yes."),
    settings.FOLD.but(help="Also ignore accents, punctuation, word_order or none. Default: all."),
    settings.NORMALIZE,
    settings.WEIGHT_FIELD,
    matching.WHERE,
    matching.SAME,
    settings.RECALL.but(help="The chance of finding each match. Default: 1."),
    matching.WORKERS,
)
COMPARING = (
    *_COMPARING,
    # The other settings only tune the temporary index, and would crowd the help.
    *(
        each.but(hidden=True)
        for each in settings.ALL
        if each.keyword not in {shown.keyword for shown in _COMPARING}
    ),
)


def table(
    path: str,
    options: ReadOptions,
    on: tuple[str, ...] | None,
    keywords: Keywords,
    output: Output,
    side: str = "",
) -> FileTable:
    """Open a file to compare by the columns `on`. In a link, `side` is "left-" or "right-"."""
    if on is not None:
        column, columns = (on[0], ()) if len(on) == 1 else (None, on)
        options = replace(options, column=column, columns=columns)
    options = options.for_index(casefold=keywords.get("casefold", True))
    try:
        return FileTable(path, options, output)
    except InputError as error:
        # The advice names the flags that concern this file alone.
        sided = re.sub(
            r"--(?=sheet|encoding|delimiter|header|input-format)", f"--{side}", error.cause
        )
        error.cause = re.sub(r"--columns?\b", "--right-on" if side == "right-" else "--on", sided)
        raise


def reading_both(command: Callback) -> Callback:
    """Add the flags for reading files, and a --left- and a --right- form of each.

    The command gets them as `left_options` and `right_options`.
    """
    plain = [
        option
        for option in click.command()(reading(lambda **_: None)).params
        if option.name not in ("column", "columns")
    ]

    @functools.wraps(command)
    def gather(read_options: ReadOptions, **arguments: Any) -> None:
        for side in ("left", "right"):
            taken = {str(each.name): arguments.pop(f"{side}_{each.name}") for each in plain}
            source = click.get_current_context().get_parameter_source
            given = {
                name: value
                for name, value in taken.items()
                if source(f"{side}_{name}") is click.core.ParameterSource.COMMANDLINE
            }
            arguments[f"{side}_options"] = replace(read_options, **given)
        command(**arguments)

    sided = [_for_side(option, side) for option in plain for side in ("left", "right")]
    vars(gather).setdefault("__click_params__", []).extend(sided)
    return reading(gather)


def _for_side(option: click.Parameter, side: str) -> click.Parameter:
    sided = copy.copy(option)
    sided.name = f"{side}_{option.name}"
    sided.opts = [f"--{side}-{spelling[2:]}" for spelling in option.opts]
    sided.secondary_opts = [f"--{side}-{spelling[2:]}" for spelling in option.secondary_opts]
    vars(sided)["hidden"] = True
    return sided


def _limit(context: click.Context, param: click.Parameter, given: str | None) -> int | str | None:
    if given is None or given.lower() == "none":
        return given and "none"
    try:
        return int(values.SIZE(given))
    except click.BadParameter:
        raise click.BadParameter("give a whole number from 1, or none for every match") from None


LIMIT = matching.LIMIT.but(
    type=str, callback=_limit, help="Matches for each left row, or none for no limit. Default: 1."
)
