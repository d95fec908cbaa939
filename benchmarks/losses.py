"""What following the outcomes, and knowing the rates, are worth: tables of ``docs/results.md``.

All policies are tuned, the controls too, and play the seeds 0 to 199.
"""

from typing import ClassVar

import numpy as np

import agents
from agents.comparison.statistics.digits import interval, number
from d2d_env import Scenario, load_scenario
from d2d_env.runtime.arrays import Array, Observation

AWARE = ["idnc", "rlnc", "search", "rlnc-search", "coded-search", "ppo-coded-v2"]
OTHERS = ["uncoded", "clnc", "clnc-tuned", "join-rule"]
PAIRS = [("coded-search", "rlnc-search"), ("ppo-coded-v2", "coded-search")]
_URGENCIES = [0.5, 0.8, 1.25, 1.75, 2.5]


class Blind(agents.Policy):
    """``search``, told one loss for all links. Noise on that loss breaks its ties at random."""

    grid: ClassVar = {"noise": [0, 0.001, 0.05, 0.2], "urgency": _URGENCIES}

    def __init__(
        self,
        env: Scenario,
        noise: float = 0.001,
        urgency: float = 1.25,
        loss: float = 0.3,
        burst_slots: float | None = None,
    ) -> None:
        super().__init__(env)
        believed = self.scenario.replace(erasure_burst_slots=burst_slots)
        self._search = agents.make_policy("search", believed, urgency=urgency)
        self._noise, self._loss, self._follows = noise, loss, burst_slots is not None
        self._told: Array | None = None

    def act(self, obs: Observation) -> Array:
        if self._told is None or not self._follows:  # Other losses would look like another episode.
            noise = self._noise * self.rng.uniform(-1, 1, obs["capacity"].shape)
            self._told = (self._loss + noise).astype(np.float32)
        return self._search.predict({**obs, "erasure_probability": self._told})[0]


class Follower(Blind):
    """The same, but it follows its own outcomes, as if losses came in bursts of some length."""

    grid: ClassVar = {
        "burst_slots": [2, 4, 8, 30],
        "loss": [0.15, 0.3, 0.45],
        "urgency": _URGENCIES,
    }

    def __init__(
        self, env: Scenario, urgency: float = 1.25, loss: float = 0.3, burst_slots: float = 8
    ) -> None:
        super().__init__(env, 0.001, urgency, loss, burst_slots)


def played(policies: object, scenario: str = "lossy", **arguments: object) -> agents.Comparison:
    cell = load_scenario(scenario, **arguments)
    return agents.compare(
        policies, cell, episodes=200, tune=True, reference="search", progress=False
    )


def print_two_parts() -> None:
    """The better of the two blind searches is the control of following, and the best of all three
    controls that of knowing."""
    policies = {"fixed": "search:loss_aware=false", "random": Blind, "follower": Follower}
    for losses, slots in (
        ("uniform(0, 0.6)", None),
        ("uniform(0.15, 0.45)", None),
        ("uniform(0, 0.6)", 8),
    ):
        result = played(policies, erasure_probability=losses, erasure_burst_slots=slots)
        ratios = {name: (result.ratio(name) or [np.inf])[0] for name in policies}
        blind, best = (
            min(("fixed", "random"), key=ratios.__getitem__),
            min(ratios, key=ratios.__getitem__),
        )
        pairs = ("follower", blind), ("search", best), ("search", blind), ("search", "fixed")
        cells = " | ".join(interval(result.ratio(*pair)) for pair in pairs)
        print(f"| {losses} | {slots} | {cells} | {blind}, {best} |", flush=True)


def print_cost_of_bursts() -> None:
    cells = {name: load_scenario(name) for name in ("lossy", "mesh")}
    is_link = np.roll(np.eye(10), 1, axis=0) + np.roll(np.eye(10), -1, axis=0)
    ring = {"networks": None, "snr_db": np.where(is_link, 0, -np.inf)}
    cells["ring"] = load_scenario("mesh", **ring, erasure_probability="uniform(0, 0.6)")
    for label, scenario in cells.items():
        swept = agents.sweep(
            ["search", "coded-search"],
            "erasure_burst_slots",
            {"none": None, "8": 8},
            scenario,
            episodes=200,
            tune=True,
            reference="search",
            progress=False,
        )
        ratios = (interval(swept.between(name, "8", "none")) for name in ("search", "coded-search"))
        print(f"| {label} | {' | '.join(ratios)} |", flush=True)


def print_policies() -> None:
    results = [played(OTHERS + AWARE, erasure_burst_slots=slots) for slots in (None, 8)]
    for name in OTHERS + AWARE:
        print(
            f"| `{name}` | {' | '.join(number(r.summaries[name].mean_time_s) for r in results)} |"
        )
    for one, other in PAIRS:
        print(f"{one} over {other}:", *(interval(result.ratio(one, other)) for result in results))
    print("Unfinished:", sum(not one.finished for result in results for one in result.episodes))


if __name__ == "__main__":
    print_two_parts()
    print_cost_of_bursts()
    print_policies()
