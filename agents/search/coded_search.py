"""``coded-search``: many slots are searched, and the one of the highest score is sent."""

from typing import ClassVar

from agents.policy import EnvOrScenario, Interface
from agents.scheduling.losses import LossAware
from agents.scheduling.rate_aware import Constant
from agents.search.candidates import Shortlisted
from agents.search.coded import EFFORT
from agents.search.demands import DemandSearch, EveryFile, RequestedFiles
from agents.search.judge import Judge
from agents.search.memory import remember
from agents.search.priorities import URGENCY
from agents.search.scheduler import RELAYS
from agents.search.slot_features import describe
from agents.search.slots import with_xors_if_as_good
from agents.search.time_left import TimeLeft, least_time
from d2d_env.runtime.arrays import Floats, Observation
from d2d_env.schedule import RLNC_ENTRY

MOST_SLOTS = 64
CORRECTED = "corrected-search"  # The interface of a judge that corrects this search.
_STALE_SURCHARGE = 0.15  # On a stale channel all slots are wide, so serving more gains less.


class CodedSearch(LossAware):
    """Search slots under varied priorities, improve the best, and send the one worth most.

    It sends RLNC, remembers what it has sent where, and weighs the risk of outage. With requests
    it sends XORs and relays, and values a slot by how much it shortens the requests' paths.

    Args:
        time_left: From a batch of observations to the seconds that each still needs. With it, the
            slot with the least length plus time left is sent.
    """

    constants: ClassVar = {
        "urgency": URGENCY,
        "price": Constant(0.85, (0.7, 0.85, 1.0, 1.15), 0.01, 10),
        "size": Constant(12, (), 1, MOST_SLOTS),  # The slots among which ``time_left`` chooses.
        **RELAYS,
        **LossAware.constants,
        "effort": EFFORT,
    }
    margins_db = ()  # The margin sets only where a search starts; the chances settle the rate.

    _time_left: TimeLeft | None = None

    def __init__(
        self,
        env: EnvOrScenario,
        *,
        time_left: TimeLeft | None = None,
        margin_db: float | None = None,
        seed: int | None = None,
        **constants: object,
    ) -> None:
        if time_left is not None and not callable(time_left):
            raise ValueError(f"time_left must be a function of a batch; got {time_left!r:.60}")
        self._time_left = time_left
        super().__init__(env, margin_db=margin_db, seed=seed, **constants)

    def idle_options(self) -> set[str]:
        return super().idle_options() | ({"size"} if self._time_left is None else set())

    def interface(self) -> Interface | None:
        return None if self._time_left is None else self._shortlist_interface()

    def _shortlist_interface(self) -> Interface:
        settings, effort = {"size": self.tuning["size"]}, self.tuning["effort"]
        return Interface("shortlist", settings if effort == 1 else settings | {"effort": effort})

    def decide(self, obs: Observation) -> Floats:
        if self._time_left is not None:
            short = self.shortlisted(obs, int(self.tuning["size"]))
            return self.send(obs, short, least_time(short, self._time_left))
        search, state = self.search_for(obs), self._episode_state(obs)
        found = search.candidates(obs, state)
        best = search.judge.pick(found.lag, found.length, found.outcomes)
        remember(state, found.source(best))
        return found.action(best)

    def shortlisted(self, obs: Observation, size: int) -> Shortlisted:
        """Find up to ``size`` slots. Call it after ``begin_decision``, and before ``send``."""
        found = self.search_for(obs).candidates(obs, self._episode_state(obs))
        return Shortlisted.of(found, obs, self.scenario, size)

    def features(self, short: Shortlisted, size: int) -> tuple[Floats, float]:
        return describe(short, self._rules, size)

    def send(self, obs: Observation, short: Shortlisted, slot: int) -> Floats:
        """The action of one of the slots, which the policy then takes to be sent."""
        action, source = short.slots.actions[slot], short.slots.source[slot]
        remember(self._episode_state(obs), source)
        if action[RLNC_ENTRY] > 0 and not self._planned.is_stale:
            return with_xors_if_as_good(action, source, obs)
        return action

    def search_for(self, obs: Observation) -> DemandSearch:
        kind = RequestedFiles if "wants" in obs else EveryFile
        judge = self._judge(self.tuning["price"] + _STALE_SURCHARGE * self.scenario.is_stale)
        urgency, relays = self.tuning["urgency"], bool(self.tuning["relays"])
        return kind(self._planned, self._rules, judge, urgency, relays, self.tuning["effort"])

    def _judge(self, price_share: float) -> Judge:
        return Judge(price_share)
