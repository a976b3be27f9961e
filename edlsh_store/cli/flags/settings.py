"""A flag for each setting of `Index.create`."""

import os
from typing import Any, get_args

import click

from edlsh_store.cli.flags import values
from edlsh_store.cli.flags.bundles import Keywords, flag, names_flag, switch
from edlsh_store.settings import LARGEST_MAX_RADIUS, Fold, Method, Metric, NormalForm

_WORD_PREFIXES = "edlsh.word_prefixes"


def _folds(
    context: click.Context, param: click.Parameter, given: tuple[str, ...]
) -> tuple[str, ...] | None:
    names = values.names(context, param, given)
    if names is None:
        return None
    folds = tuple(name.lower().replace("-", "_") for name in names)
    if folds == ("none",):
        return ()
    if not set(folds) <= set(get_args(Fold)):
        raise click.BadParameter(f"give any of {', '.join(get_args(Fold))}, or else none")
    return folds


class CommandWithSettings(click.Command):
    """Reads `--prefixes=words`. Given an optional value, click would take the next file for it."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        args = list(args)
        for at, argument in enumerate(args[: args.index("--") if "--" in args else None]):
            # Without the sign, it could be the name of the index or of a file.
            is_parted = (
                args[at : at + 2] == ["--prefixes", "words"]
                and not args[0].startswith("-")
                and not os.path.exists("words")
            )
            if argument == "--prefixes=words" or is_parted:
                args[at : at + 1 + is_parted] = ["--prefixes"]
                ctx.meta[_WORD_PREFIXES] = True
                break
        return super().parse_args(ctx, args)


def _prefixes(context: click.Context, param: click.Parameter, given: bool | None) -> object:
    return "words" if context.meta.get(_WORD_PREFIXES) else given


METRIC = flag(
    "--metric",
    type=click.Choice(get_args(Metric), case_sensitive=False),
    help="What an edit is: osa adds swaps, indel has no substitutions, and hamming only them. "
    "Default: levenshtein.",
)
NORMALIZE = flag(
    "--normalize",
    type=click.Choice((*get_args(NormalForm), "none"), case_sensitive=False),
    help="The Unicode form to compare in. Default: nfc.",
)
CASEFOLD = switch("--casefold/--no-casefold", "Whether to ignore letter case. Default: no.")
FOLD = flag(
    "--fold",
    multiple=True,
    callback=_folds,
    metavar="WHAT,...",
    help="Also ignore any of accents, punctuation and word_order. Default: none.",
)
WEIGHT_FIELD = flag(
    "--weight-field",
    type=values.text,
    metavar="NAME",
    help="A column of numbers: of equally close strings, the heaviest comes first.",
)
MAX_RADIUS = flag(
    "--max-radius",
    type=click.IntRange(0, LARGEST_MAX_RADIUS),
    metavar="N",
    help="The largest radius to index; larger ones scan. Default: 3.",
)
RECALL = flag(
    "--recall",
    type=values.PROBABILITY,
    metavar="P",
    help="The chance of finding each match. Default: 0.99.",
)
ALL = (
    METRIC,
    NORMALIZE,
    CASEFOLD,
    FOLD,
    WEIGHT_FIELD,
    names_flag("--filter-fields", "The columns that --where and --same can test."),
    flag(
        "--unique-field",
        type=values.text,
        metavar="NAME",
        help="The column that identifies a record, for --upsert and --unique.",
    ),
    switch("--prefixes", "Make `edlsh complete` fast; with --prefixes=words, from any word.").but(
        callback=_prefixes
    ),
    switch("--substrings", "Make `edlsh find` fast, and allow texts of 16 million characters."),
    MAX_RADIUS,
    RECALL,
    flag(
        "--method",
        type=click.Choice(get_args(Method), case_sensitive=False),
        help="Which rungs to build. Default: auto.",
    ),
    flag("--seed", type=click.IntRange(0, 2**64 - 1), metavar="N", help="Seeds the hash."),
    flag(
        "--bytes-per-string",
        type=values.SIZE,
        metavar="N",
        help="The most space for a string's postings. Default: 2048.",
    ),
    flag(
        "--c",
        type=values.FACTOR,
        metavar="X",
        help="For --method paper: the approximation factor. Default: 2.",
    ),
    flag(
        "--expected-size",
        type=values.SIZE,
        metavar="N",
        help="For --method paper: the number of strings to plan for.",
    ),
    flag(
        "--max-plan-bytes",
        type=values.SIZE,
        metavar="N",
        help="For --method paper: refuse a larger plan. Default: 4 GiB.",
    ),
)


def as_keywords(**given: Any) -> Keywords:
    """Turn the word "none" into None, for the flags that take it."""
    return given | {name: None for name in ("normalize", "limit") if given.get(name) == "none"}
