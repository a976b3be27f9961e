import click

from edlsh_store import Index, Stats
from edlsh_store.cli.flags import common
from edlsh_store.cli.wording import byte_size, counted
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.terminal import say


@click.command(short_help="Merge segments and drop deleted records.")
@common.index
@common.workers
def compact(location: str, workers: int) -> None:
    """Merge the segments of INDEX and drop its deleted records. Readers can carry on.

    The freed space is reused by later writes. For a smaller file, make a backup.
    """
    with Index.open(location) as index, ProgressBar("Compacting") as progress:
        before = index.stats()
        index.compact(workers=workers, progress=progress)
        after = index.stats()
    say(f"Compacted {location} from {_shape(before)} to {_shape(after)}.")


def _shape(stats: Stats) -> str:
    return f"{counted(len(stats.segments), 'segment')} ({byte_size(stats.bytes)})"
