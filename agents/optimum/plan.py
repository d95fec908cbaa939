"""``plan``: the best schedule that we know for a fixed channel."""

from typing import NamedTuple

import numpy as np

from agents.optimum.bound import lower_bound_s, priced
from agents.policy import EnvOrScenario
from agents.scheduling.rate_aware import RateAware
from agents.search.priorities import URGENCY, search_priorities
from agents.search.requests import Requests
from agents.search.scheduler import USUAL_STYLES, search
from d2d_env.engine.lookahead import Trials
from d2d_env.runtime.arrays import Array, Floats, Observation
from d2d_env.schedule import action_size
from d2d_env.views.demand import still_wanted

# Deviations of the log-priorities: for a whole rollout, and anew in each of its slots.
_DRIFT, _JITTER = 0.3, 0.35


class Playout(NamedTuple):
    """The schedule that ``search`` finds to the end, and the tilt of its log-priorities."""

    caches: list[Array]  # Before each slot.
    actions: list[Array]
    durations_s: list[float]
    tilt: Floats


class Planner(RateAware):
    """``plan``: it plays the episode out by ``search`` under varied priorities, before each slot.

    The fastest schedule so far is kept and followed. The variations start from its own priorities
    and from the lower bound's prices.

    Args:
        tries: Rollouts a slot. None is 64 at the default size, more below it and fewer above.
    """

    def __init__(
        self,
        env: EnvOrScenario,
        *,
        tries: int | None = None,
        margin_db: float | None = None,
        seed: int | None = None,
        **constants: object,
    ) -> None:
        super().__init__(env, margin_db=margin_db, seed=seed, **constants)
        if not self.scenario.has_fixed_channel:
            raise ValueError(
                'plan needs a fixed channel that is known exactly: fading "static" or "none", and '
                "no trace, motion, erasures or csi_correlation. On this one, use search"
            )
        size = self.scenario.num_devices * self.scenario.num_files
        if self.scenario.has_requests:  # Few of the files move.
            size = min(size, 25 * self.scenario.num_devices)
        self._tries = int(np.clip(64 * (300 / size) ** 2, 1, 256)) if tries is None else tries
        if not isinstance(self._tries, int | np.integer) or not 1 <= self._tries <= 10**4:
            raise ValueError(f"tries must be a whole number from 1 to 10,000; got {tries!r}")

    def decide(self, obs: Observation) -> Array:
        best, price_tilt = self._recall(obs)
        starts = [np.zeros(len(price_tilt)), price_tilt] + ([best.tilt] * 4 if best else [])
        best = self._improve(obs, best, np.resize(starts, (self._tries, len(price_tilt))))
        if best is None:  # Nothing is wanted, or the rate table lets no schedule finish.
            return self._slot(obs, np.zeros(len(price_tilt)))
        rest = Playout(best.caches[1:], best.actions[1:], best.durations_s[1:], best.tilt)
        self._episode_state(obs)["plan"] = obs["capacity"].copy(), rest, price_tilt
        return best.actions[0]

    def _recall(self, obs: Observation) -> tuple[Playout | None, Array]:
        """The kept schedule, if this is the observation that it expects, and the prices' tilt."""
        if kept := self._episode_state(obs).get("plan"):
            capacity, rest, price_tilt = kept
            is_expected = rest.caches and np.array_equal(rest.caches[0], obs["has"])
            if is_expected and np.array_equal(capacity, obs["capacity"]):
                return rest, price_tilt
        if "wants" in obs or not 0 < lower_bound_s(obs, self.scenario) < np.inf:
            return None, np.zeros(len(obs["has"]))
        prices, usual = priced(obs, self.scenario).prices, search_priorities(obs, self.scenario)
        shares = [part / part.max() + 0.05 for part in (prices, usual)]
        return None, np.log(shares[0] / shares[1])

    def _slot(self, obs: Observation, tilt: Floats) -> Array:
        if "wants" in obs:
            requests = Requests(obs, self.scenario, self._rules, relays=True)
            worths = requests.values(requests.weights(URGENCY.default)[None] * np.exp(tilt))
        else:
            worths = search_priorities(obs, self.scenario)[None] * np.exp(tilt)
        return search(obs, worths, self._rules, USUAL_STYLES)[0]

    def _improve(self, obs: Observation, best: Playout | None, starts: Array) -> Playout | None:
        boldness = self.rng.exponential(size=(len(starts), 1))
        boldness[0] = 0  # So no schedule is slower than ``search``'s.
        tilts = starts + _DRIFT * boldness * self.rng.normal(size=starts.shape)
        trials, running = Trials(self.scenario, obs, len(starts)), np.arange(len(starts))
        has, elapsed_s = trials.observe()["has"], np.zeros(len(starts))
        to_beat_s, history = sum(best.durations_s) * (1 - 1e-9) if best else np.inf, []
        while running.size:
            jitters = _JITTER * boldness * self.rng.normal(size=starts.shape)
            actions = np.full((len(starts), action_size(*obs["has"].shape)), -1, np.float32)
            for trial in running:
                actions[trial] = self._slot(
                    {**obs, "has": has[trial]}, tilts[trial] + jitters[trial]
                )
            durations_s, _ = trials.play(actions)
            history.append((has, actions, durations_s))
            before, has = has, trials.observe()["has"]
            elapsed_s += durations_s
            is_done = still_wanted({**obs, "has": has}).sum(axis=(1, 2)) == 0
            for trial in running[is_done[running]]:
                if elapsed_s[trial] < to_beat_s:
                    caches, slots, times_s = (
                        [step[part][trial] for step in history] for part in range(3)
                    )
                    best = Playout(caches, slots, times_s, tilts[trial])
                    to_beat_s = elapsed_s[trial]
            is_going = ~is_done & (elapsed_s < to_beat_s) & (has != before).any(axis=(1, 2))
            running = running[is_going[running]]
        return best
