"""The progress bar of every long job."""

import contextlib
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

from agents.comparison.table import printable

Report = Callable[[int, str], None]


@contextlib.contextmanager
def progress_bar(total: int, *, shown: bool = True) -> Iterator[Report]:
    """Yields ``report(done, status)``. In a log file, a line is written at each tenth instead."""
    console = Console(stderr=True)
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn())
    status_column = TextColumn("{task.description}", markup=False)
    is_live = console.is_terminal or console.is_jupyter
    bar = Progress(
        *columns, status_column, console=console, transient=True, disable=not (shown and is_live)
    )
    task, tenths_logged = bar.add_task("", total=total), 0

    def report(done: int, status: str) -> None:
        nonlocal tenths_logged
        bar.update(task, completed=done, description=printable(status))
        if shown and not is_live and 10 * done // total > tenths_logged:
            tenths_logged = 10 * done // total
            console.out(f"{done:,}/{total:,} {printable(status)}", highlight=False)

    with contextlib.nullcontext() if bar.disable else bar:
        yield report
