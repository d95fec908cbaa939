"""The progress of every long job: a bar in a terminal, and lines in a log or a notebook."""

import contextlib
import datetime
import sys
import time
from collections.abc import Callable, Iterator

from d2d_env.runtime.text import printable

_FIRST_LINE_S = 2

Report = Callable[[int, str], None]


@contextlib.contextmanager
def progress_bar(total: int, *, shown: bool = True) -> Iterator[Report]:
    """Yields ``report(done, status)``."""
    from rich import progress  # Slow to import, and most runs show no bar.
    from rich.console import Console

    console = Console(stderr=True)
    if not shown:
        yield lambda done, status: None
    elif console.is_jupyter:  # There, rich's bar would need ipywidgets.
        from IPython.display import Pretty, display

        cell = display(Pretty(""), display_id=True)
        yield _lines(total, lambda line: cell.update(Pretty(line)))
        cell.update(Pretty(""))
    elif console.is_terminal:
        columns = (
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
        )
        status_column = progress.TextColumn("{task.description}", markup=False)
        with progress.Progress(*columns, status_column, console=console, transient=True) as bar:
            task = bar.add_task("", total=total)
            yield lambda done, text: bar.update(task, completed=done, description=printable(text))
    else:
        yield _lines(total, _log)


def _log(line: str) -> None:
    with contextlib.suppress(BrokenPipeError):  # The work goes on though nobody reads.
        print(line, file=sys.stderr, flush=True)


def _lines(total: int, write: Callable[[str], None]) -> Report:
    """One early line with the time left, and one at each tenth."""
    logged, first = -1, None

    def report(done: int, status: str) -> None:
        nonlocal logged, first
        now_s, tenths = time.monotonic(), 10 * done // total
        first = first or (now_s, done)
        if tenths > max(logged, 0) or (logged < 0 and now_s - first[0] > _FIRST_LINE_S):
            logged, line = tenths, f"{done:,}/{total:,} {printable(status)}"
            if first[1] < done < total:
                left_s = (now_s - first[0]) * (total - done) / (done - first[1])
                line += f"; about {datetime.timedelta(seconds=round(left_s))} left"
            write(line)

    return report
