"""Two policies, seed by seed: is one better, and where does it lose?"""

import inspect
import math
import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from agents.comparison.naming import PAPER, origin_of
from agents.comparison.running.episode import Episode
from agents.comparison.running.measures import Measure
from agents.comparison.statistics.digits import interval, number
from agents.comparison.statistics.estimates import Estimate
from agents.comparison.statistics.ratios import (
    paired_difference,
    paired_ratio,
    values_of,
)
from d2d_env import Scenario
from d2d_env.runtime.text import printable
from d2d_env.scenario_files import NAMED_SCENARIOS

_WORST = 5
_UNKNOWN_POLICY, _UNKNOWN_SCENARIO = "MODULE:NAME", "SCENARIO.toml"
_HINTS = {
    _UNKNOWN_POLICY: f"{_UNKNOWN_POLICY} is where your policy can be imported.",
    _UNKNOWN_SCENARIO: f"d2d_env.save_scenario writes {_UNKNOWN_SCENARIO}.",
}


@dataclass(frozen=True, repr=False)
class Versus:
    """Two policies, seed by seed. Print it for a short report.

    A seed that one policy alone finished is a win for that one.

    Attributes:
        ratio: Paired, with its 95% interval. The two differ if that leaves out 1. For a
            measure that can be 0 or less, the report goes by the paired difference instead.
        wins: The seeds on which the first policy did better. ``losses`` and ``ties`` are the rest.
        worst_seeds: Up to five of its losses, the heaviest first.
        watch: The command that shows both policies on the worst seed; None without a loss.
    """

    ratio: Estimate | None
    wins: int
    losses: int
    ties: int
    worst_seeds: tuple[int, ...]
    watch: str | None
    _text: str

    def __repr__(self) -> str:
        return self._text


def versus(
    sides: Mapping[str, Sequence[Episode]],
    words: Sequence[str],
    measure: Measure,
    scenario: Scenario | None,
    notes: Sequence[str],
) -> Versus:
    """Compare two policies seed by seed.

    ``sides`` has two labels, and ``words`` name the same two for the command line.
    """
    (first, own), (second, other) = sides.items()
    seeds = sorted({one.seed for one in own} & {one.seed for one in other})
    values = [values_of(side, seeds, measure.of).mean(axis=0) for side in (own, other)]
    sign = -1 if measure.higher_is_better else 1
    costs = [np.nan_to_num(sign * side, nan=1e300) for side in values]
    is_tie = np.isclose(costs[0], costs[1], rtol=1e-9, atol=0)
    excess = (costs[0] - costs[1]) / (1 if measure.by_means else np.abs(costs[1]).clip(min=1e-8))
    lost = [at for at in np.argsort(-excess, kind="stable") if excess[at] > 0 and not is_tie[at]]
    losses, ties = len(lost), int(is_tie.sum())
    wins, ratio = len(seeds) - losses - ties, paired_ratio(own, other, measure)

    findings = [f"{measure.title} of {first} over {second}'s: {interval(ratio)}."]
    lead = ratio and type(ratio)(*(end - 1 for end in ratio))
    if measure.by_means:
        lead = paired_difference((own, other), measure)
        difference = f"{measure.title} of {first} minus {second}'s: {interval(lead, number)}."
        findings = [*findings, difference] if ratio else [difference]
        findings.append(f"{'Higher' if measure.higher_is_better else 'Lower'} values win.")
    lines = [
        " ".join([*findings, _verdict(lead, sign, first, second)]),
        f"{first} wins {wins} of {len(seeds)} seeds, loses {losses} and ties {ties}.",
    ]
    worst, watch = tuple(seeds[at] for at in lost[:_WORST]), None
    if worst:
        pairs = (
            f"{seeds[at]} ({_shown(values[0][at])} against {_shown(values[1][at])})"
            for at in lost[:_WORST]
        )
        watch = _watch_command(dict(zip(sides, words, strict=True)), worst[0], scenario)
        lines += [f"Worst seeds: {', '.join(pairs)}.", f"To see the worst: {watch}"]
        lines += [hint for placeholder, hint in _HINTS.items() if placeholder in watch]
    lines += notes
    return Versus(ratio, wins, losses, ties, worst, watch, "\n".join(map(printable, lines)))


def _shown(value: float) -> str:
    return "unfinished" if math.isnan(value) else number(value)


def _verdict(lead: Estimate | None, sign: int, first: str, second: str) -> str:
    """Say which policy is better.

    ``lead`` is above 0 where the first policy's values are higher.
    """
    if lead is None or lead.is_partial:
        return "There is no verdict, since episodes are unfinished."
    if lead.high < 0 or lead.low > 0:
        return f"{first if sign * lead.value < 0 else second} is better."
    return "These seeds do not tell the two apart."


def command_word(given: object) -> str:
    """What ``--policies`` would call this policy."""
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    if (inspect.isclass(given) or inspect.isfunction(given)) and given.__qualname__.isidentifier():
        file = getattr(inspect.getmodule(given), "__file__", None)
        if file and file.endswith(".py"):
            return f"{file.removeprefix(os.getcwd() + os.sep)}:{given.__name__}"  # noqa: PTH109
    return _UNKNOWN_POLICY


def _watch_command(words: Mapping[str, str], seed: int, scenario: Scenario | None) -> str:
    name, changes = origin_of(scenario) if scenario else (_UNKNOWN_SCENARIO, {})
    name = name if name in (*NAMED_SCENARIOS, _UNKNOWN_SCENARIO) else PAPER
    if scenario:  # A scenario's name does not tell these, but they change the episode.
        given, usual = scenario.arguments(), Scenario().arguments()
        for key in ("action_mode", "num_candidates", "max_slots"):
            if given.get(key) != usual.get(key):
                changes[key] = given[key]
    networks = scenario and scenario.networks
    if networks and networks.is_mesh:
        changes, networks = changes | {"networks": str(networks)}, None
    if not all(isinstance(value, int | float | str) for value in changes.values()):
        name, changes = _UNKNOWN_SCENARIO, {}
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in changes.items()]
    if networks and not networks.count:
        flags += ["--networks", command_word(networks.source)]
    policies = [
        word if word == label or "=" in label else f"{label}={word}"
        for label, word in words.items()
    ]
    return shlex.join(
        [
            "clnc-d2d",
            "watch",
            "--policies",
            *policies,
            "--seed",
            str(seed),
            "--scenario",
            str(name),
            *flags,
        ]
    )
