"""A progress bar on standard error, shown only on a terminal and erased afterwards."""

import sys
from typing import TYPE_CHECKING, Self

from edlsh_store.cli.writing.terminal import visible

if TYPE_CHECKING:
    from rich.progress import Progress


class ProgressBar:
    """A context manager, and the `progress` callback of the index's long calls."""

    def __init__(self, label: str, *, at_once: bool = True) -> None:
        """Unless `at_once`, the bar waits for a first report, so quick work never loads rich."""
        self._label = label
        self._at_once = at_once
        self._due = sys.stderr.isatty()
        self._display: Progress | None = None

    def __enter__(self) -> Self:
        if self._at_once:
            self._start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def __call__(self, done: int, total: int | None) -> None:
        self._start()
        if self._display is not None:
            amount = f"{done / total:.0%}" if total else f"{done:,}"
            [task] = self._display.task_ids
            self._display.update(task, completed=done, total=total, amount=amount)

    def stop(self) -> None:
        """Erase the bar for good, as before results go to the same terminal."""
        self._due = False
        if self._display is not None:
            self._display.stop()
            self._display = None

    def _start(self) -> None:
        if self._due:
            self._due = False
            self._display = _display(self._label)
            self._display.start()


def _display(label: str) -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    display = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.fields[amount]}"),
        TimeElapsedColumn(),
        # Rich would judge a console of Windows by standard output, which may be a file.
        console=Console(stderr=True, legacy_windows=False),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        refresh_per_second=5,
    )
    display.add_task(visible(label), total=None, amount="")
    return display
