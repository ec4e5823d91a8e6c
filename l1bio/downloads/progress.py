"""A bar for the file under way, on a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TransferSpeedColumn

from l1bio.downloads.transfers import Watcher


@contextmanager
def transfer_bar() -> Iterator[Callable[[str], Watcher]]:
    """Yield a function that starts the bar anew for a file's name."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda _name: lambda *_sizes: None
        return
    name_column = TextColumn("{task.description}", markup=False)
    columns = name_column, BarColumn(bar_width=12), DownloadColumn(), TransferSpeedColumn()
    with Progress(*columns, console=console, transient=True) as progress:

        def watcher_for(name: str) -> Watcher:
            for finished in progress.task_ids:
                progress.remove_task(finished)
            task = progress.add_task(name, total=None)
            return lambda size, total: progress.update(task, completed=size, total=total)

        yield watcher_for
