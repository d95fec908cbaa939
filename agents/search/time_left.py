"""Choosing among the search's slots by a user's own estimate of the time left."""

import sys
import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from agents.search.candidates import Shortlisted
from d2d_env.runtime.arrays import Flags, Floats, Observation
from d2d_env.views.demand import packets_wanted

TimeLeft = Callable[[Observation], ArrayLike]  # From a batch, to the seconds that each needs.
_TOLERANCE = 0.1  # As a share of a slot's length.


def least_time(short: Shortlisted, time_left: TimeLeft) -> int:
    """The slot with the least length plus time left, as a mean over its outcomes."""
    outcomes = short.outcomes()
    # This comes first, since the user's function may edit the outcomes.
    is_finished = packets_wanted(outcomes).sum(axis=1) == 0
    left_s = _checked_s(time_left(outcomes), len(is_finished))
    _warn_if_implausible(left_s, is_finished, float(short.lengths_s.max()))
    return int((short.lengths_s + left_s.reshape(-1, short.draws).mean(axis=1)).argmin())


def _warn_if_implausible(left_s: Floats, is_finished: Flags, slot_s: float) -> None:
    """Warn of an estimate that cannot be a time left. A network may be off by a little."""
    if left_s.min() < -_TOLERANCE * slot_s:
        warnings.warn(
            "time_left gave a negative time; it must give the seconds that are still needed. If it "
            "is a value or a return, change its sign",
            stacklevel=2,
        )
    elif left_s[is_finished].max(initial=0) > slot_s:
        warnings.warn(
            "time_left gave more than a slot's length for a finished episode, so the policy may "
            "put off its last slot; give 0 where nothing is wanted any more",
            stacklevel=2,
        )


def _checked_s(given: ArrayLike, count: int) -> Floats:
    """The estimates as an array. A network's column of outputs will do, also as a tensor."""
    torch = sys.modules.get("torch")
    try:
        is_tensor = torch is not None and torch.is_tensor(given)
        left_s = np.asarray(given.detach().cpu() if is_tensor else given, np.float64)  # type: ignore[union-attr]
    except (TypeError, ValueError):
        raise ValueError(f"time_left must give numbers; got {given!r:.60}") from None
    if left_s.shape not in ((count,), (count, 1)):
        raise ValueError(
            f"time_left must give one time for each observation of its batch, so shape ({count},); "
            f"got {left_s.shape}. Every array of the batch has the observation as its first axis"
        )
    if not np.isfinite(left_s).all():
        raise ValueError(
            f"time_left gave {left_s[~np.isfinite(left_s)][0]}; give finite seconds, also for a "
            "finished episode, and where a device's link to itself has a capacity of 0"
        )
    return left_s
