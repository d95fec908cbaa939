"""Numbers and intervals as text."""

import math
from collections.abc import Callable, Sequence

from agents.comparison.statistics.estimates import Estimate

MISSING = "-"
_DIGITS, _MOST_DIGITS = 3, 8


def number(value: float | None, digits: int = _DIGITS) -> str:
    """A number with so many significant digits, written out unless it is extreme."""
    if value is None:
        return MISSING
    rounded = f"{value:.{digits}g}"
    if value == 0 or not 1e-3 <= abs(value) < 1e7:
        return rounded
    decimals = digits - 1 - math.floor(math.log10(abs(float(rounded))))
    return f"{value:,.{max(0, decimals)}f}"


def ratio_text(ratio: float) -> str:
    """A ratio, with enough digits to show on which side of 1 it lies."""
    for digits in range(_DIGITS, _MOST_DIGITS + 1):
        if float(f"{ratio:.{digits}g}") != 1:
            return number(ratio, digits)
    return number(ratio)


def starred(text: str, is_partial: bool) -> str:
    return f"{text}*" if is_partial else text


def interval(estimate: Estimate | None, show: Callable[[float], str] = ratio_text) -> str:
    if estimate is None:
        return MISSING
    value = starred(show(estimate.value), estimate.is_partial)
    if math.isnan(estimate.low) or estimate.low == estimate.high:
        return value
    return f"{value} [{show(estimate.low)}, {show(estimate.high)}]"


def each_run_text(ratios: Sequence[Estimate | None]) -> str:
    return ", ".join(ratio_text(ratio.value) if ratio else MISSING for ratio in ratios)
