"""The tables of ``docs/results.md`` that set the tuned policies against each other.

``python benchmarks/worths.py`` goes over the seeds 0 to 199.
"""

from collections.abc import Sequence

import kept
import numpy as np

import agents
from agents.catalogue import Listed, listed_in
from agents.comparison.reports.table import Table
from agents.comparison.running.seeds import TUNING_SEED
from agents.comparison.statistics.digits import interval, number
from agents.comparison.statistics.ratios import paired_ratio
from agents.studies.points import SUITE

SCENARIOS = ("paper", "hall", "stale", "pedestrian", "library")
# Each is the second policy's time over the first's, which differ in that.
STEPS = {
    "rate awareness": ("idnc", "ra-idnc"),
    "several senders": ("ra-idnc", "clnc"),
    "power control": ("flashlinq:max_min_power=false", "flashlinq"),
    "XOR coding": ("uncoded-search", "search"),
    "relays": ("search:relays=false", "search"),
    "weighing outage": ("search", "xor-outage"),
    "RLNC for XOR": ("xor-outage", "rlnc-outage"),
    "prediction": ("rlnc-outage:predict_csi=false", "rlnc-outage"),
    "more search": ("rlnc-outage", "coded-search"),
}
OF_LIBRARY = (
    "clnc flashlinq clnc-tuned search:relays=false join-rule uncoded-search search "
    "coded-search lookahead-search ppo-coded-v2"
)
LEADERS = (
    "flashlinq",
    "uncoded-search",
    "search",
    "rlnc-outage",
    "coded-search",
    "ppo-coded",
    "ppo-coded-v2",
)
AGREED_RATES = (1.5, 2, 2.5, 3, 3.5, 4, 5)


def together(policies: list[str], scenario: str) -> agents.Comparison:
    return kept.together(list(dict.fromkeys(["clnc", *policies])), scenario, 200)


def ratio(after: str, before: str, scenario: str, measure: str = "time") -> str:
    return interval(together([after, before], scenario).ratio(after, before, measure=measure))


def show(table: list[list[str]]) -> None:
    print(Table(table[0], table[1:]).markdown(), end="\n\n", flush=True)


def step(name: str, scenario: str) -> str:
    """A dash where the ingredient does not apply, or is not measured."""
    before, after = STEPS[name]
    only: dict[str, Sequence[str]] = {
        **dict.fromkeys(("rate awareness", "power control"), SCENARIOS[:3]),
        "relays": ["library"],
        "prediction": ["pedestrian"],
        "weighing outage": ["stale", "pedestrian"],
    }
    if scenario not in only.get(name, SCENARIOS) or (scenario == "library" and "rlnc" in after):
        return "-"
    return ratio(
        after, "search" if scenario == "library" and "rlnc" in before else before, scenario
    )


def print_tables() -> None:
    names = [*listed_in(Listed.SUITE), "ppo-coded-v2"]
    whole = agents.Suite("scenario", {scenario: together(names, scenario) for scenario in SUITE})
    print(whole._report(None).tables(for_paper=True)[0].markdown(), end="\n\n")
    show(
        [["ingredient", "without", "with", *SCENARIOS]]
        + [[name, *STEPS[name], *(step(name, s) for s in SCENARIOS)] for name in STEPS]
    )
    measures = ("time", "waiting_time", "energy")
    show(
        [["policy", *measures]]
        + [[name, *(ratio(name, "search", "paper", m) for m in measures)] for name in LEADERS]
    )
    library = together(OF_LIBRARY.split(), "library")
    show(
        [["policy", "median (s)", "ratio to clnc", "to search"]]
        + [
            [name, number(row.median_time_s), interval(row.ratio), ratio(name, "search", "library")]
            for name, row in library.summaries.items()
        ]
    )


def print_agreed_rates() -> None:
    """A table of one rate leaves the env no choice. ``clnc`` keeps all rates."""
    reference = agents.compare([], episodes=200, progress=False).episodes
    for name in ("local-max", "carrier-sense", "ppo-local"):

        def with_rate(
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
            tried = with_rate(rate, TUNING_SEED, 50).episodes
            return float(np.mean([np.log(e.elapsed_s * (1 if e.finished else 10)) for e in tried]))

        agreed = min(AGREED_RATES, key=cost)
        free, fixed = (with_rate(rate, 0, 200).episodes for rate in (None, agreed))
        cells = " | ".join(interval(paired_ratio(one, reference)) for one in (free, fixed))
        print(f"| {name} | {cells} | {agreed} | {sum(not e.finished for e in fixed)} |", flush=True)


if __name__ == "__main__":
    print_tables()
    print_agreed_rates()
