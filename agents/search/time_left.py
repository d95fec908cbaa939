"""Choosing among the search's slots by a user's own estimate of the time left."""

import sys
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from agents.search.candidates import Shortlisted
from d2d_env.runtime.arrays import Floats, Observation

TimeLeft = Callable[[Observation], ArrayLike]  # From a batch, to the seconds that each needs.


def least_time(short: Shortlisted, time_left: TimeLeft) -> int:
    """The slot with the least length plus time left, as a mean over its outcomes."""
    left_s = _checked_s(time_left(short.outcomes()), len(short.lag) * short.draws)
    return int((short.lengths_s + left_s.reshape(-1, short.draws).mean(axis=1)).argmin())


def _checked_s(given: ArrayLike, count: int) -> Floats:
    """A network's column of outputs will do, also as a tensor."""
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
