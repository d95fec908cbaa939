"""One LaTeX table of the means of several measures."""

from collections.abc import Iterable, Sequence

from agents.comparison.reports.latex import booktabs
from agents.comparison.reports.table import number, starred
from agents.comparison.running.episode import Episode
from agents.comparison.running.measures import Measure
from agents.comparison.statistics.summaries import mean_of

_MOST_IN_A_COLUMN = 5


def means_table(
    headings: Sequence[str],
    rows: Iterable[tuple[Sequence[str], Sequence[Episode]]],
    measures: Sequence[Measure],
    caption: str,
    label: str,
    notes: Iterable[str],
) -> str:
    """Each row starts with its names, under ``headings``. Up to five measures fit one column."""
    table = [[*headings, *(one.heading(one.short_title or one.title) for one in measures)]]
    for names, episodes in rows:
        table.append([*names, *(_mean(episodes, measure) for measure in measures)])
    is_narrow = len(measures) <= _MOST_IN_A_COLUMN
    return booktabs(table, caption, label, notes, len(headings), fits_a_column=is_narrow)


def _mean(episodes: Sequence[Episode], measure: Measure) -> str:
    mean = mean_of(episodes, measure)
    has_gaps = any(measure.of(episode) is None for episode in episodes)
    return starred(number(mean), mean is not None and has_gaps)


def means_method(measures: Sequence[Measure]) -> str:
    if not measures:
        raise ValueError("give one or more measures")
    remarks = (
        f"{one.title}: {one.remark}" if one.name == "energy" else one.remark for one in measures
    )
    return " ".join(["Each entry is a mean over the episodes.", *filter(None, remarks)])
