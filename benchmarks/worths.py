"""What each ingredient is worth, by controls, and what the env's central choices are worth.

``python benchmarks/worths.py results/suite`` prints two tables of ``docs/results.md``, over the
seeds 0 to 199. It plays only what that folder of ``clnc-d2d suite`` lacks.
"""

import sys
from typing import Any

import numpy as np

import agents
from agents.comparison.seeds import TUNING_SEED
from agents.comparison.statistics import paired_ratio
from agents.comparison.table import interval

SCENARIOS = ("paper", "hall", "stale")
# Each is the second policy's time over the first's, which differ in that.
STEPS = {
    "rate awareness": ("idnc", "ra-idnc"),
    "several senders": ("ra-idnc", "clnc"),
    "power control": ("flashlinq at full power", "flashlinq"),
    "XOR coding": ("uncoded-search", "search"),
    "weighing outage": ("search", "xor-outage"),
    "RLNC for XOR": ("xor-outage", "rlnc-outage"),
    "training": ("ppo-coded-untrained", "ppo-coded"),
    "learning, with more search": ("rlnc-outage", "ppo-coded"),
}
VARIANTS = {"flashlinq at full power": "flashlinq:max_min_power=false"}
AGREED_RATES = (1.5, 2, 2.5, 3, 3.5, 4, 5)


def print_steps(suite_folder: str) -> None:
    done = agents.Sweep.load(suite_folder).comparisons
    labels = {label for pair in STEPS.values() for label in pair} - set(done["paper"].summaries)
    policies = {label: VARIANTS.get(label, label) for label in sorted(labels)}
    more = agents.suite(policies, SCENARIOS, jobs=2).comparisons

    def episodes(label: str, scenario: str) -> list[Any]:
        played = (more if label in labels else done)[scenario].episodes
        return [episode for episode in played if episode.policy == label]

    for step, (before, after) in STEPS.items():
        ratios = (paired_ratio(episodes(after, name), episodes(before, name)) for name in SCENARIOS)
        print(f"| {step} | {before} | {after} | {' | '.join(map(interval, ratios))} |", flush=True)


def print_agreed_rates() -> None:
    """A table of one rate leaves the env no choice. ``clnc`` keeps all rates."""
    reference = agents.compare([], episodes=200, progress=False).episodes
    for name in ("local-max", "carrier-sense", "ppo-local"):

        def played(
            rate: float | None, seed: int, episodes: int, name: str = name
        ) -> agents.Comparison:
            rates = None if rate is None else [rate]
            return agents.compare(
                [],
                reference=name,
                rates=rates,
                seed=seed,
                episodes=episodes,
                jobs=2,
                progress=False,
            )

        def cost(rate: float) -> float:
            tried = played(rate, TUNING_SEED, 50).episodes
            return float(np.mean([np.log(e.elapsed_s * (1 if e.finished else 10)) for e in tried]))

        agreed = min(AGREED_RATES, key=cost)
        free, fixed = (played(rate, 0, 200).episodes for rate in (None, agreed))
        cells = " | ".join(interval(paired_ratio(one, reference)) for one in (free, fixed))
        print(f"| {name} | {cells} | {agreed} | {sum(not e.finished for e in fixed)} |", flush=True)


if __name__ == "__main__":
    print_steps(sys.argv[1])
    print_agreed_rates()
