"""``lookahead-search``: ``coded-search``, with formulas where ``ppo-coded-v2`` has a network."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from agents.policy import Interface
from agents.scheduling.rate_aware import Constant
from agents.search.coded import scaled_count
from agents.search.coded_search import CORRECTED, CodedSearch
from agents.search.judge import Judge, Weighing
from agents.search.needs import (
    BY_HOLDER,
    BY_SUPPLY,
    formula_times,
    needs_now,
    rule_time_left,
    times_around,
)
from d2d_env.radio.rates import PlainRules
from d2d_env.runtime.arrays import Flags, Floats, Ints, Observation
from d2d_env.scenario import Scenario
from d2d_env.views.supply import best_incoming, lasting_goodput

_SLOTS = 12  # It weighs so many at an effort of 1.
_RELAY_POWER = 0.6
_MOST_REPRICING = 2.0
_STALE_PACE = 0.62  # The rule's estimate leaves out outage, and so is about this share of the time.


class LookaheadSearch(CodedSearch):
    """``coded-search``, which also asks what each slot leaves to be done.

    Three formulas correct the devices' priorities, the price of time and the final pick. With
    requests only the pick is corrected, and on a stale channel only the other two.
    """

    constants: ClassVar = {
        "lag_share": Constant(0.5, (0.0, 0.25, 0.5, 0.75, 1.0), 0, 1),
        "haste": Constant(0.15, (-0.15, 0.0, 0.15, 0.3), -1, 10),
        **{name: one for name, one in CodedSearch.constants.items() if name != "size"},
        "urgency": Constant(1.8, (0.8, 1.25, 1.8, 2.5), 0.01, 10),
        "price": Constant(0.7, (0.55, 0.7, 0.85, 1.0), 0.01, 10),
        "remoteness": Constant(0.45, (0.0, 0.45, 0.9), 0, 10),
        "relay_share": Constant(0.6, (0.0, 0.3, 0.6, 1.0), 0, 10),
        "pace": Constant(0.9, (0.6, 0.9, 1.3), 0.01, 10),
    }

    def idle_options(self) -> set[str]:
        idle = super().idle_options()
        if self.scenario.has_requests:
            return idle | {"remoteness", "relay_share", "pace"}
        return idle if self._picks else idle | {"lag_share", "haste"}

    @property
    def _picks(self) -> bool:
        """Whether it corrects the pick. Under outage, the search's own score is the better one."""
        return self.scenario.has_requests or not self.scenario.is_stale

    def interface(self) -> Interface:
        return Interface(CORRECTED, {"effort": self.tuning["effort"]})

    def decide(self, obs: Observation) -> Floats:
        if self._time_left is not None:
            raise ValueError(f"{self.name} has its own estimate; give time_left to coded-search")
        if not self._picks:
            return super().decide(obs)
        short = self.shortlisted(obs, scaled_count(_SLOTS, self.tuning["effort"]))
        length, left = short.slots.length, rule_time_left(times_around(short, self._rules))[1:]
        share, haste = self.tuning["lag_share"], self.tuning["haste"]
        times = (1 - share) * (length + left) + share * short.lag + haste * length
        return self.send(obs, short, int(times.argmin()))

    def _judge(self, price_share: float) -> Judge:
        tuning, scenario = self.tuning, self._planned
        pace = tuning["pace"] * (_STALE_PACE if scenario.is_stale else 1)
        formulas = Formulas(tuning["remoteness"], tuning["relay_share"], pace)
        return LookaheadJudge(price_share, formulas, scenario, self._rules)


@dataclass(frozen=True)
class Formulas:
    """The constants of the formulas for the priorities and for the price of time."""

    remoteness: float
    relay_share: float
    pace: float


class LookaheadJudge(Judge):
    def __init__(
        self, price_share: float, formulas: Formulas, scenario: Scenario, rules: PlainRules
    ) -> None:
        super().__init__(price_share)
        self._formulas, self._scenario, self._rules = formulas, scenario, rules

    def weigh(self, obs: Observation, priority: Floats, left: Ints, useful: Flags) -> Weighing:
        formulas, needs = self._formulas, needs_now(obs, self._scenario, self._rules)
        # A device counts more if its packets lie farther away than its neighbours.
        remote = needs[BY_HOLDER].clip(min=1e-30) / needs[BY_SUPPLY].clip(min=1e-30)
        own = priority * remote.clip(1e-3, 1e3) ** formulas.remoteness
        passed_on = formulas.relay_share * _passed_on(obs, self._scenario, own, left)
        priority = own + passed_on.sum(axis=1)
        # A packet is worth passing on only to those for whom its sender has news.
        link_share = (own + useful @ passed_on.T + 1e-300) / (priority + 1e-300)
        priority /= max(priority.max(), 1e-300)

        time_left = float(rule_time_left(formula_times(needs[None]))[0])
        steady_price = formulas.pace * float(priority @ left) / max(time_left, 1e-300)

        def pricing(best_rate: float) -> float:
            """Halfway from the search's own price to that of a steady pace to the end."""
            price = self.price(best_rate)
            factor = steady_price / (price or 1)
            return price * min(max(factor, 1 / _MOST_REPRICING), _MOST_REPRICING) ** 0.5

        return Weighing(priority, pricing, link_share)


def _passed_on(obs: Observation, scenario: Scenario, priority: Floats, left: Ints) -> Floats:
    """``[device, neighbour]``: the priority that a device can serve with a packet that it gets.

    Each neighbour counts by the device's share of the cubed capacities into it. It counts more if
    the device is the needier of the two, since the device then holds it up.
    """
    goodput = lasting_goodput(obs, scenario)
    cubes = goodput.astype(np.float64) ** 3
    neediness = ((left + 1) / best_incoming(goodput)) ** _RELAY_POWER
    per_share = priority / neediness / cubes.sum(axis=0).clip(min=1e-300)
    return ((left > 0) * neediness)[:, None] * cubes * per_share
