"""Runs a command, and turns whatever stops it into one line and an exit code."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

import click

from edlsh_store import EdlshError, __version__
from edlsh_store.cli.reading.model import InputError
from edlsh_store.cli.signals import stopping_cleanly
from edlsh_store.cli.writing.terminal import complain, prepare_streams

COMMANDS = (
    "add",
    "search",
    "nearest",
    "suggest",
    "complete",
    "find",
    "extract",
    "link",
    "dedupe",
    "join",
    "get",
    "delete",
    "export",
    "info",
    "explain",
    "recall",
    "check",
    "compact",
    "backup",
    "demo",
)

# What other tools call the same jobs.
_OTHER_NAMES = {
    **dict.fromkeys(("create", "build", "index", "import", "insert", "load", "init"), "add"),
    **dict.fromkeys(("query", "lookup", "match"), "search"),
    **dict.fromkeys(("remove", "rm"), "delete"),
    **dict.fromkeys(("stats", "status", "show"), "info"),
    **dict.fromkeys(("cluster", "deduplicate"), "dedupe"),
    **dict.fromkeys(("spell", "correct"), "suggest"),
    "upsert": "add --upsert",
    "merge": "link",
    "grep": "find",
    "dump": "export",
    "verify": "check",
    "help": "--help",
    "version": "--version",
}

_STANDARD_OUTPUT = 1

_FAILED = 1
# What a shell reports for a process that SIGINT or SIGPIPE has ended.
_INTERRUPTED = 130
_PIPE_CLOSED = 141


class _LazyGroup(click.Group):
    """Imports only the command that runs, since start-up is most of the time of a search."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(
            import_module(f"edlsh_store.cli.commands.{cmd_name}"), cmd_name
        )
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not args[0].startswith("-"):
            ctx.fail(f"No such command {args[0]!r}.{_suggestion(args[0])}")
        return super().resolve_command(ctx, args)


def _suggestion(typed: str) -> str:
    from difflib import get_close_matches

    name = typed.lower()
    meanings = {command: command for command in COMMANDS} | _OTHER_NAMES
    begun = [command for command in COMMANDS if name and command.startswith(name)]
    meant = begun or [meanings[each] for each in get_close_matches(name, meanings, 1, 0.65)]
    return f" Did you mean {' or '.join(map(repr, meant))}?" if meant else ""


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="%(prog)s %(version)s")
def edlsh() -> None:
    """Find the stored strings within a few edits of a query.

    \b
      edlsh add names.idx names.txt
      edlsh search names.idx Lubljana -r 2
      edlsh link orders.csv customers.csv --on name

    INDEX is a directory, or a URL such as sqlite://names.db.
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `edlsh` with these arguments, or the process's, and return the exit code."""
    prepare_streams()
    try:
        with stopping_cleanly(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
            code = _run(list(sys.argv[1:] if arguments is None else arguments) or ["--help"])
        sys.stdout.flush()
    except BrokenPipeError:
        _discard_output()
        return _PIPE_CLOSED
    except (KeyboardInterrupt, click.Abort):
        _discard_output()
        return _INTERRUPTED
    except click.UsageError as error:
        hint = f" See '{error.ctx.command_path} --help'." if error.ctx else ""
        message = _one_line(error.format_message()).rstrip(".")
        complain(f"error: {message}{'' if message.endswith(('?', '?)')) else '.'}{hint}")
        return error.exit_code
    except (click.ClickException, InputError, EdlshError) as error:
        return _fail(_in_the_commands_terms(_one_line(str(error))))
    except OSError as error:
        cause = error.strerror or str(error)
        return _fail(f"{error.filename}: {cause}" if error.filename else cause)
    except MemoryError:
        return _fail("out of memory")
    return code


def _run(arguments: list[str]) -> int:
    # Click's own main() would print on Ctrl-C, report a closed pipe as a failure, and on Windows
    # expand wildcards and variables in queries.
    try:
        with edlsh.make_context("edlsh", arguments) as context:
            edlsh.invoke(context)
    except click.exceptions.Exit as done:
        return done.exit_code
    return 0


def _fail(message: str) -> int:
    try:
        sys.stdout.flush()
    except OSError:
        _discard_output()
    complain(f"error: {message}")
    return _FAILED


def _discard_output() -> None:
    """Keep the interpreter's last flush from failing aloud, or from waiting on a full pipe."""
    # A program that calls `main` may have put a stream without a descriptor there.
    with suppress(io.UnsupportedOperation):
        if sys.stdout.fileno() == _STANDARD_OUTPUT:
            os.dup2(os.open(os.devnull, os.O_WRONLY), _STANDARD_OUTPUT)


def _in_the_commands_terms(message: str) -> str:
    """Reword the library's advice, which names its own calls."""
    return message.replace("Index.create", "`edlsh add`").replace("; upsert ", "; --upsert ")


def _one_line(message: str) -> str:
    return " ".join(line.strip() for line in message.split("\n"))
