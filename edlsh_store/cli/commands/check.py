import click

from edlsh_store import Index
from edlsh_store.cli.flags import common
from edlsh_store.cli.wording import counted
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.terminal import say


@click.command(short_help="Verify every stored byte.")
@common.index
def check(location: str) -> None:
    """Verify the checksums and the structure of INDEX. Damage is an error."""
    with Index.open(location, readonly=True) as index, ProgressBar("Checking") as progress:
        index.check(progress=progress)
        strings = len(index)
    say(f"{location} is intact and holds {counted(strings, 'string')}.")
