"""Potential shaping by the summed need, which tells at once whether a slot was worth its time."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from d2d_env.radio.rates import rate_rules
from d2d_env.runtime.arrays import Array, Floats, Observation
from d2d_env.scenario import Scenario
from d2d_env.views.demand import packets_wanted, still_wanted
from d2d_env.views.supply import best_incoming, lasting_capacity, needs, path_needs, summed_needs

# A good scheduler takes about this many file times per unit of summed need.
_TIME_PER_NEED = 0.2
_REWARD_PER_EPISODE = 10.0
_WORST_REWARD = -10.0


def remaining_and_initial_need(obs: Observation) -> tuple[Array, Array]:
    """The summed need by the mean capacities, now and at the start. Of one env or a batch.

    With requests, the need now is that of the shortest paths, so that relaying lowers it too.
    """
    *batch, num_devices, _ = obs["has"].shape
    mean = obs["mean_capacity"].reshape(-1, num_devices, num_devices)
    now, at_start = (
        summed_needs(wants.reshape(len(mean), num_devices), mean).reshape(batch)
        for wants in (packets_wanted(obs), obs["initial_wants"])
    )
    return np.asarray(path_needs(obs, mean).sum(axis=-1)) if "wants" in obs else now, at_start


def shaped_reward(file_times: Array, need_met: Array, initial_need: Array) -> Array:
    """The need that a slot met, less its length, as a share of the episode's initial need.

    So each episode counts alike, as in the geometric mean that results report. The bound keeps
    one slot at an absurd rate from swamping a batch.
    """
    # An episode that leaves D2D nothing to do has nothing to teach.
    gain = (need_met - file_times / _TIME_PER_NEED) / np.where(initial_need, initial_need, np.inf)
    return np.maximum(_REWARD_PER_EPISODE * gain, _WORST_REWARD)


class Shaper:
    """The shaped rewards of one env or a batch, step by step."""

    def __init__(self, obs: Observation, file_time_s: ArrayLike) -> None:
        self._file_time_s = file_time_s
        self._need, self._initial_need = remaining_and_initial_need(obs)

    def rewards(
        self, obs: Observation, rewards: ArrayLike, last: Mapping[int, Observation]
    ) -> Array:
        """Shape the rewards of one step.

        ``last`` has the final observations of the envs for which ``obs`` is already the next
        episode's.
        """
        before, initial = self._need, self._initial_need
        self._need, self._initial_need = remaining_and_initial_need(obs)
        if not initial.ndim:  # One env keeps that of its start, though its devices may move.
            self._initial_need = initial
        after = self._need.copy()
        for env, final in last.items():
            after[env] = remaining_and_initial_need(final)[0]
        return shaped_reward(-np.asarray(rewards) / self._file_time_s, before - after, initial)


def time_price(initial_need: Array) -> float:
    """The shaped reward that a time of B/W costs."""
    return _REWARD_PER_EPISODE / _TIME_PER_NEED / max(float(initial_need), 1e-30)


def shaped_shares(
    before: Observation, after: Observation, file_times: float, initial_need: Array
) -> Array:
    """``shaped_reward`` by device: each has its own need met, and the wanting share the rest."""
    need, left = (remaining_and_initial_need(obs)[0] for obs in (before, after))
    team = shaped_reward(np.asarray(file_times), need - left, initial_need)
    met = needs(
        packets_wanted(before) - packets_wanted(after), best_incoming(before["mean_capacity"])
    )
    if "wants" in before:
        met = path_needs(before, before["mean_capacity"]) - path_needs(
            after, after["mean_capacity"]
        )
    own = _REWARD_PER_EPISODE * met / max(float(initial_need), 1e-300)
    return own + shared_by_waiting(team - own.sum(), before)


def shared_by_waiting(reward: float, obs: Observation) -> Floats:
    """Share a reward equally among the devices that still wait for a file, or else among all."""
    is_waiting = packets_wanted(obs) > 0
    if "missed" in obs and not is_waiting.any():
        is_waiting = obs["missed"].sum(axis=1) > 0
    is_waiting |= not is_waiting.any()
    return reward * is_waiting / is_waiting.sum()


def forfeit_time(obs: Observation, scenario: Scenario) -> float:
    """The time, in units of B/W, for which a truncated episode counts, so that it never pays.

    It is as if each slot, and one more per missing file, had been as slow as the env's own rates
    get. Some file always waits behind a link no weaker than the best spanning tree's weakest.
    """
    from scipy.sparse.csgraph import minimum_spanning_tree

    capacity = lasting_capacity(obs, scenario).astype(np.float64)
    is_reciprocal = np.array_equal(capacity, capacity.T)
    links = -minimum_spanning_tree(-capacity).data if is_reciprocal else capacity
    weakest = links[links > 0].min(initial=2.0)  # A directed network may need any of its links.
    slowest_rate = min(weakest / 2, scenario.rate_threshold or 1.0, 1.0)
    rules = rate_rules(scenario)
    slowest = rules.margin / rules.table.min(initial=slowest_rate) + rules.overhead
    return float((scenario.max_slots + still_wanted(obs).sum()) * slowest)
