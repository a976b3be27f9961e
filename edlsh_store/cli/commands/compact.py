import click

from edlsh_store import Index, Stats
from edlsh_store.cli.flags import common, matching
from edlsh_store.cli.flags.bundles import Keywords, bundle
from edlsh_store.cli.wording import byte_size, counted
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.terminal import say


@click.command(short_help="Merge segments and drop deleted records.")
@common.index
@bundle("keywords", matching.WORKERS)
@bundle("access", common.TIMEOUT)
def compact(location: str, keywords: Keywords, access: Keywords) -> None:
    """Merge the segments of INDEX and drop its deleted records. Readers can carry on.

    The freed space is reused by later writes. For a smaller file, make a backup.
    """
    with Index.open(location, **access) as index, ProgressBar("Compacting") as progress:
        before = index.stats()
        index.compact(**keywords, progress=progress)
        after = index.stats()
    say(f"Compacted {location} from {_shape(before)} to {_shape(after)}.")


def _shape(stats: Stats) -> str:
    return f"{counted(len(stats.segments), 'segment')} ({byte_size(stats.bytes)})"
