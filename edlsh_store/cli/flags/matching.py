"""A flag for each keyword of the queries, and what it becomes for a given index."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import click

from edlsh_store import Settings
from edlsh_store.cli.flags import settings, values
from edlsh_store.cli.flags.bundles import Keywords, flag, names_flag, switch
from edlsh_store.cli.reading.fields import positions_of
from edlsh_store.cli.wording import listed, quoted
from edlsh_store.settings import Linkage

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,19}")
_BOOLEANS = {"true": True, "false": False}


def _conditions(
    context: click.Context, param: click.Parameter, given: tuple[str, ...]
) -> list[tuple[str, str]] | None:
    parts = [values.text(condition).partition("=") for condition in given]
    if not all(field.strip() and sign for field, sign, _ in parts):
        raise click.BadParameter("give FIELD=VALUE, as in --where country=BR")
    return [(field.strip(), value) for field, _, value in parts] or None


RADIUS = flag("-r", "--radius", type=click.IntRange(0), metavar="N", help="The most edits.")
MIN_SIMILARITY = flag(
    "--min-similarity",
    type=values.SIMILARITY,
    metavar="S",
    help="The least similarity, from 0 to 1. It may replace --radius.",
)
METRIC = settings.METRIC.but(help="What an edit is. Default: the index's.")
RECALL = settings.RECALL.but(
    help="The chance of finding each match; 1 is exact. Default: the index's."
)
WHERE = flag(
    "--where",
    multiple=True,
    callback=_conditions,
    metavar="FIELD=VALUE",
    help="Keep the records with this value. Repeat it for other values or fields.",
)
SAME = names_flag("--same", "Fields in which a pair must agree, such as a postcode.")
LIMIT = flag(
    "--limit", type=click.IntRange(1), metavar="N", help="Keep each query's N closest matches."
)
K = flag("-k", "--k", type=click.IntRange(1), metavar="N", help="Matches for each query.")
MAX_DISTANCE = flag(
    "--max-distance", type=click.IntRange(0), metavar="N", help="Leave out farther matches."
)
TIES = switch("--ties", "Also keep every match that is as close as the last one kept.")
LINKAGE = flag(
    "--linkage",
    type=click.Choice(get_args(Linkage), case_sensitive=False),
    help="How strings form a cluster.",
)
WORKERS = flag(
    "--workers",
    type=values.workers,
    metavar="N",
    help="Work on this many cores, or on all with -1. Default: 1.",
)
WITHIN = (RADIUS, MIN_SIMILARITY, METRIC, WHERE, RECALL)
"""What decides a match, wherever all matches are wanted."""


def bounded(**given: object) -> Keywords:
    """Refuse flags that leave open how close a match must be."""
    if "radius" not in given and "min_similarity" not in given:
        raise click.UsageError("Missing option '-r' / '--radius', or '--min-similarity'")
    return given


def for_index(given: Keywords, stored: Settings) -> Keywords:
    """Return the keywords of a call, with fields named as the index names them."""
    keywords = dict(given)
    if "where" in given:
        where = keywords["where"] = {}
        for name, typed in given["where"]:
            where.setdefault(filter_field(name, stored, "--where"), []).extend(readings(typed))
    if "same" in given:
        keywords["same"] = [filter_field(name, stored, "--same") for name in given["same"]]
    return keywords


def compared_by(given: Keywords, stored: Settings) -> Settings:
    """Return the settings under which a query's distances were measured."""
    return replace(stored, metric=given["metric"]) if "metric" in given else stored


def readings(typed: str) -> list[str | int]:
    """List the stored values that a typed one stands for, since a shell has only text."""
    if _INTEGER.fullmatch(typed) and -(2**63) <= int(typed) < 2**63:
        return [typed, int(typed)]
    return [typed, _BOOLEANS[typed.lower()]] if typed.lower() in _BOOLEANS else [typed]


def filter_field(name: str, stored: Settings, flag: str) -> str:
    """Find the filter field that a flag names, as loosely as --column names a column."""
    declared: Sequence[str] = stored.filter_fields
    found = positions_of(name, declared)
    if len(found) != 1:
        advice = (
            f"its filter fields are {listed(declared)}"
            if declared
            else "`edlsh add --filter-fields` declares them when it creates an index"
        )
        cause = f"the index has no filter field {quoted(name)}; {advice}"
        raise click.BadParameter(cause, param_hint=flag)
    return declared[found[0]]
