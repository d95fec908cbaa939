"""The top of the ladder on every scenario: the first tables of ``docs/ladder.md``, and its figure.

Every policy is tuned. Give a path to draw the figure.
"""

import sys

from kept import together

import agents
from agents.comparison.statistics.digits import interval
from agents.studies.points import SUITE

CODED, RULE, LOOKAHEAD, LEARNED = (
    "coded-search",
    "shortlist-rule:size=12",
    "lookahead-search",
    "ppo-coded-v2",
)
SCENARIOS = (*SUITE, "tiny", "library", "lossy", "mesh")
# The further hand-written policies that come within 3% of ``coded-search`` on a scenario.
NEAR = {
    "hall": ["rlnc-outage"],
    "stale": ["rlnc-outage", "xor-outage"],
    "tiny": ["search", "rlnc-search", "clnc-tuned"],
    "lossy": ["rlnc-search", "rlnc"],
    "mesh": ["rlnc-search", "rlnc:overlap=true", "idnc:overlap=true"],
}


def row(scenario: str) -> str:
    others = [CODED, RULE, *NEAR.get(scenario, ())]
    result = together([*others, LOOKAHEAD, LEARNED], scenario)
    best = min(others, key=lambda name: result.ratio(name) or ())
    pairs = (RULE, CODED), (LOOKAHEAD, CODED), (LOOKAHEAD, best), (LEARNED, LOOKAHEAD)
    cells = [interval(result.ratio(*pair)) for pair in pairs]
    cells[2] += f", `{best}`"
    unfinished = sum(not episode.finished for episode in result.episodes)
    return f"| `{scenario}` | {' | '.join(cells)} | {unfinished} |"


def print_efforts() -> None:
    efforts = [f"{name}:effort={one}" for name in (CODED, LOOKAHEAD) for one in (0.3, 3)]
    result = together([CODED, *efforts], "paper")
    for name in efforts:
        print(f"| `{name}` | {interval(result.ratio(name))} |", flush=True)


def suite_of(policies: list[str]) -> agents.Suite:
    return agents.Suite("scenario", {one: together(policies, one, 200) for one in SUITE})


if __name__ == "__main__":
    for scenario in SCENARIOS:
        print(row(scenario), flush=True)
    print_efforts()
    top = suite_of([CODED, RULE, LOOKAHEAD, LEARNED])
    print(top, "Learning, over the suite:", interval(top.ratio(LEARNED, LOOKAHEAD)), sep="\n")
    for path in sys.argv[1:]:
        top.save(path)
