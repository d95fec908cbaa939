"""The progress bar of every long job."""

import contextlib
import datetime
import time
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

from d2d_env.files.reading import printable

_FIRST_LINE_S = 2

Report = Callable[[int, str], None]


@contextlib.contextmanager
def progress_bar(total: int, *, shown: bool = True) -> Iterator[Report]:
    """Yields ``report(done, status)``. A log file gets one early line, and one at each tenth."""
    console = Console(stderr=True)
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn())
    status_column = TextColumn("{task.description}", markup=False)
    is_live = console.is_terminal or console.is_jupyter
    bar = Progress(
        *columns, status_column, console=console, transient=True, disable=not (shown and is_live)
    )
    task, logged, first = bar.add_task("", total=total), -1, None

    def report(done: int, status: str) -> None:
        nonlocal logged, first
        bar.update(task, completed=done, description=printable(status))
        now_s, tenths = time.monotonic(), 10 * done // total
        first = first or (now_s, done)
        is_due = tenths > max(logged, 0) or (logged < 0 and now_s - first[0] > _FIRST_LINE_S)
        if shown and not is_live and is_due:
            logged, line = tenths, f"{done:,}/{total:,} {printable(status)}"
            if first[1] < done < total:
                left_s = (now_s - first[0]) * (total - done) / (done - first[1])
                line += f"; about {datetime.timedelta(seconds=round(left_s))} left"
            console.out(line, highlight=False)

    with contextlib.nullcontext() if bar.disable else bar:
        yield report
