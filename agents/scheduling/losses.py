"""What a policy makes of links that each lose packets at their own rate, or in bursts."""

from typing import ClassVar

import numpy as np

from agents.scheduling.actions import heard_sources, power_and_rate
from agents.scheduling.rate_aware import Constant, RateAware
from d2d_env.radio.gilbert import follow_outcomes
from d2d_env.runtime.arrays import Flags, Floats, Ints, Observation
from d2d_env.runtime.jit import kernel
from d2d_env.scenario import Scenario
from d2d_env.schedule import RATE_ENTRY, RLNC_ENTRY
from d2d_env.views.demand import useful_links

LOSS_AWARE = Constant(True, (), 0, 1)  # It has no grid, since it is a control and no choice.
_USUAL_OUTAGE = 0.3  # On a stale channel, about this share of the packets fail over a good link.


def without_losses(obs: Observation) -> Observation:
    return {key: values for key, values in obs.items() if key != "erasure_probability"}


class LossAware(RateAware):
    """A policy that weighs each link by its chance of delivery.

    Under bursts it also learns from the outcomes of its own packets. With ``loss_aware=False`` it
    takes all links to be alike.
    """

    constants: ClassVar[dict[str, Constant]] = {"loss_aware": LOSS_AWARE}

    def _informed(self, obs: Observation) -> Observation:
        if not self.tuning.get("loss_aware", True):
            return super()._informed(without_losses(obs))
        if self.scenario.erasure_burst_slots is None:
            return super()._informed(obs)
        state = self._episode_state(obs)
        if "bursts" not in state:
            state["bursts"] = BurstTracker(obs, self.scenario)
        return super()._informed(state["bursts"].informed(obs))

    def end_decision(self, obs: Observation, action: Floats) -> None:
        super().end_decision(obs, action)
        if tracker := self._episode_state(obs).get("bursts"):
            tracker.expect(obs, action)


class BurstTracker:
    """Each link's chance of being bad in the coming slot, from one episode's outcomes so far.

    The policy knows whom each packet should have served, and sees whose rank rose.
    """

    def __init__(self, obs: Observation, scenario: Scenario) -> None:
        given = obs.get("erasure_probability", scenario.erasure_probability)
        self._long_run = np.full(obs["capacity"].shape, given, np.float64)
        self._chance_bad, self._scenario = self._long_run.copy(), scenario
        self._expected = self._audible = np.full(len(obs["has"]), -1)
        self._rank, self._delay_s = obs["rank"].copy(), obs["delay_s"].copy()

    def informed(self, obs: Observation) -> Observation:
        """The observation with ``coming_loss``, after learning from the slot that led to it."""
        gained = obs["rank"] > self._rank
        if gained.any() or (obs["delay_s"] != self._delay_s).any():
            senders = np.where(self._expected >= 0, self._expected, self._audible)
            _follow(
                self._chance_bad,
                self._long_run,
                self._scenario.erasure_burst_slots or 1.0,
                self._expected,
                np.where(gained, senders, -1),
                _USUAL_OUTAGE if self._scenario.is_stale else 0.0,
            )
        self._rank, self._delay_s = obs["rank"].copy(), obs["delay_s"].copy()
        # A link that is sure to be bad keeps a little worth, so that some slot is always sent.
        return {**obs, "coming_loss": self._chance_bad.clip(max=0.999)}

    def expect(self, obs: Observation, action: Floats) -> None:
        power, rate = power_and_rate(action, len(obs["has"]))
        slot, useful = (power[None], np.array([rate])), _surely_useful(obs, action)
        self._expected = heard_sources(obs["capacity"], useful, *slot)[0]
        self._audible = heard_sources(obs["capacity"], np.ones_like(useful), *slot)[0]


def _surely_useful(obs: Observation, action: Floats) -> Flags:
    """N×N ``[from, to]``: the first one's packet would raise the rank of the second."""
    if action[RLNC_ENTRY] > 0:
        return useful_links(obs, by_rank=True)
    files = action[len(obs["has"]) : RATE_ENTRY].reshape(obs["has"].shape) > 0
    return files.astype(np.float32) @ (obs["has"] == 0).T == 1


@kernel
def _follow(
    chance: Floats, long_run: Floats, burst_slots: float, expected: Ints, heard: Ints, outage: float
) -> None:
    follow_outcomes(chance, long_run, burst_slots, expected, heard, outage)
