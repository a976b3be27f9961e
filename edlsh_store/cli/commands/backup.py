import click

from edlsh_store import Index
from edlsh_store.cli.flags import common
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.terminal import say


@click.command(short_help="Copy an index, even while it is in use.")
@common.index
@click.argument("destination")
def backup(location: str, destination: str) -> None:
    """Copy one state of INDEX to DESTINATION, a new directory or URL. The copy is an index."""
    with Index.open(location, readonly=True) as index, ProgressBar("Copying") as progress:
        index.backup(destination, progress=progress)
    say(f"Copied {location} to {destination}.")
