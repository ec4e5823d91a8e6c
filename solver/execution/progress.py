"""Progress on standard error: a bar on a terminal, and one line per stage in a log."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console


@contextmanager
def progress_bar(description: str, total: int, shown: bool = True) -> Iterator[Callable[[], None]]:
    """Yield a function to call whenever one of `total` pieces of work is done."""
    if not shown:
        yield lambda: None
        return
    console = Console(stderr=True)
    # A terminal holds one live display, so months that run side by side write lines.
    if not console.is_terminal or threading.current_thread() is not threading.main_thread():
        console.print(f"{description} ...", markup=False, highlight=False)
        yield lambda: None
        return
    columns = (
        progress.TextColumn("{task.description:<42}", markup=False),
        progress.BarColumn(bar_width=16),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(compact=True),
    )
    with progress.Progress(*columns, console=console) as bar:
        task = bar.add_task(description, total=total)
        yield lambda: bar.advance(task)
