"""The comparison as a table for the terminal."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence

from agents.comparison.running.measures import TIME, Measure
from agents.comparison.statistics.estimates import Estimate
from agents.comparison.statistics.ratios import PARTIAL
from agents.comparison.statistics.summaries import Summary
from d2d_env.runtime.text import printable

MISSING = "-"


def number(value: float | None) -> str:
    """Three significant digits, written out unless the number is extreme."""
    if value is None:
        return MISSING
    if value == 0 or not 1e-3 <= abs(value) < 1e7:
        return f"{value:.3g}"
    return f"{value:,.{max(0, 2 - math.floor(math.log10(abs(float(f'{value:.3g}')))))}f}"


def starred(text: str, is_partial: bool) -> str:
    return f"{text}*" if is_partial else text


def interval(estimate: Estimate | None, show: Callable[[float], str] = number) -> str:
    if estimate is None:
        return MISSING
    value = starred(show(estimate.value), estimate.is_partial)
    if math.isnan(estimate.low) or estimate.low == estimate.high:
        return value
    return f"{value} [{show(estimate.low)}, {show(estimate.high)}]"


def _gap(ratio: Estimate | None) -> str:
    return interval(ratio, lambda value: f"{round(100 * (value - 1), 1) + 0.0:,.1f}")


def _heading(measure: Measure) -> tuple[str, str]:
    if not measure.field:
        return measure.name, "mean"
    first, second = measure.name.split("_")
    return first, f"{second} {measure.unit}".strip()


def _mean(measure: Measure, row: Summary) -> str:
    own = row.measures or {}
    return number(getattr(row, measure.field) if measure.field else own.get(measure.name))


_RATIO = "ratio to ", "[95% interval]"
_COLUMNS: dict[tuple[str, str], Callable[[Summary], str]] = {
    ("runs", ""): lambda row: str(row.runs) if row.runs > 1 else MISSING,
    ("mean", "s"): lambda row: number(row.mean_time_s),
    ("median", "s"): lambda row: number(row.median_time_s),
    _RATIO: lambda row: interval(row.ratio),
    ("over optimum", "% [95% interval]"): lambda row: _gap(row.ratio_to_optimum),
    ("over lower bound", "% [95% interval]"): lambda row: _gap(row.ratio_to_bound),
    ("slots", ""): lambda row: number(row.slots),
    ("senders", "a slot"): lambda row: f"{row.transmitters_per_slot:.2f}",
    ("wait", "s"): lambda row: number(row.mean_wait_s),
    ("delay", "s"): lambda row: number(row.decoding_delay_s),
    ("energy", "J"): lambda row: number(row.energy_j),
    ("<R_th", "slots"): lambda row: f"{row.under_threshold_share:.0%}",
    ("RLNC", "slots"): lambda row: f"{row.rlnc_share:.0%}",
    ("decide", "ms"): lambda row: f"{(row.decision_time_s or 0) * 1e3:.2f}",
    ("unfinished", ""): lambda row: f"{row.unfinished}/{row.episodes}" if row.unfinished else "-",
}


def each_run_text(ratios: Sequence[Estimate | None]) -> str:
    return ", ".join(number(ratio.value) if ratio else MISSING for ratio in ratios)


def comparison_table(
    summaries: Mapping[str, Summary],
    reference: str,
    page_width: int,
    measure: Measure,
    further: Sequence[Measure],
) -> str:
    """A row per policy. An empty column is left out, and those past the page go underneath."""
    columns = [["policy", "", *map(printable, summaries)]]
    shown = list(_COLUMNS.items())
    shown[4:4] = [(_heading(one), functools.partial(_mean, one)) for one in further]
    for heading, show in shown:
        cells = [show(summary) for summary in summaries.values()]
        if set(cells) != {MISSING} and (heading[0] != "delay" or measure.name == "decoding_delay"):
            title = heading[0]
            if heading == _RATIO:
                title += printable(reference)
                title = title if measure.name == TIME else f"{measure.title.lower()} {title}"
            columns.append([title, heading[1], *cells])
    for index, column in enumerate(columns):
        width = max(map(len, column))
        column[:] = [cell.rjust(width) if index else cell.ljust(width) for cell in column]
        column.insert(2, "-" * width)
    blocks = [columns[:2]]
    for column in columns[2:]:
        if sum(len(shown[0]) + 2 for shown in blocks[-1]) + len(column[0]) > page_width:
            blocks.append(columns[:1])
        blocks[-1].append(column)
    texts = (
        "\n".join("  ".join(row).rstrip() for row in zip(*block, strict=True)) for block in blocks
    )
    lines = ["\n\n".join(texts)]
    if any(summary.unfinished for summary in summaries.values()):
        lines.append("Unfinished episodes hit max_slots, and are left out of the times.")
        lines.append(f"* is {PARTIAL}.")
    return "\n".join(lines)
