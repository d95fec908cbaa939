"""Two policies, seed by seed: is one better, and where does it lose?"""

import inspect
import math
import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.comparison.reports.naming import nearest_named
from agents.comparison.reports.table import interval, number
from agents.comparison.running.episode import Episode
from agents.comparison.running.measures import Measure
from agents.comparison.statistics.estimates import Estimate
from agents.comparison.statistics.ratios import paired_ratio, values_of
from d2d_env import Scenario
from d2d_env.runtime.text import printable

_WORST = 5
_UNKNOWN_POLICY, _UNKNOWN_SCENARIO = "MODULE:NAME", "SCENARIO.toml"


@dataclass(frozen=True, repr=False)
class Versus:
    """Print it for a short report. A seed that one policy alone finished is a win for that one.

    Attributes:
        ratio: Paired, with its 95% interval. The two differ if that leaves out 1.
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
    sides: Mapping[str, Sequence[Episode]], words: Sequence[str], measure: Measure, scenario: Any
) -> Versus:
    """``sides`` has two labels, and ``words`` name the same two for the command line."""
    (first, own), (second, other) = sides.items()
    seeds, sign = (
        sorted({one.seed for one in own} & {one.seed for one in other}),
        1 - 2 * measure.higher_is_better,
    )
    values = [values_of(side, seeds, measure.of).mean(axis=0) for side in (own, other)]
    costs = [np.nan_to_num(sign * side, nan=1e300) for side in values]
    is_tie = np.isclose(costs[0], costs[1], rtol=1e-9, atol=0)
    excess = (costs[0] - costs[1]) / (1 if measure.by_means else np.abs(costs[1]).clip(min=1e-8))
    lost = [
        place
        for place in np.argsort(-excess, kind="stable")
        if excess[place] > 0 and not is_tie[place]
    ]
    counts = len(seeds) - len(lost) - int(is_tie.sum()), len(lost), int(is_tie.sum())
    ratio, worst = paired_ratio(own, other, measure), tuple(seeds[at] for at in lost[:_WORST])
    lines = [
        f"{measure.title} of {first} over {second}'s: {interval(ratio)}. "
        f"{_verdict(ratio, sign, first, second)}",
        "{} wins {} of {} seeds, loses {} and ties {}.".format(
            first, counts[0], len(seeds), *counts[1:]
        ),
    ]
    watch = (
        _watch_command(dict(zip(sides, words, strict=True)), worst[0], scenario) if worst else None
    )
    if watch:
        shown = [
            ["unfinished" if math.isnan(v[at]) else number(v[at]) for v in values] for at in lost
        ]
        pairs = (
            f"{seed} ({one} against {two})" for seed, (one, two) in zip(worst, shown, strict=False)
        )
        lines += [f"Worst seeds: {', '.join(pairs)}.", f"To see the worst: {watch}"]
        lines += [f"{_UNKNOWN_POLICY} is where your policy can be imported."] * (
            _UNKNOWN_POLICY in watch
        )
        lines += [f"d2d_env.save_scenario writes {_UNKNOWN_SCENARIO}."] * (
            _UNKNOWN_SCENARIO in watch
        )
    return Versus(ratio, *counts, worst, watch, "\n".join(map(printable, lines)))


def _verdict(ratio: Estimate | None, sign: int, first: str, second: str) -> str:
    if ratio is None or ratio.is_partial:
        return "There is no verdict, since episodes are unfinished or the values have no ratio."
    if ratio.high < 1 or ratio.low > 1:
        return f"{first if sign * (ratio.value - 1) < 0 else second} is better."
    return "These seeds do not tell the two apart."


def command_word(given: Any) -> str:
    """What ``--policies`` would call this policy."""
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    if (inspect.isclass(given) or inspect.isfunction(given)) and given.__qualname__.isidentifier():
        file = getattr(inspect.getmodule(given), "__file__", None)
        if file and file.endswith(".py"):
            return f"{file.removeprefix(os.getcwd() + os.sep)}:{given.__name__}"  # noqa: PTH109
    return _UNKNOWN_POLICY


def _watch_command(words: Mapping[str, str], seed: int, scenario: Scenario | None) -> str:
    name, changes = nearest_named(scenario) if scenario else (_UNKNOWN_SCENARIO, {})
    if scenario and scenario.action_mode != "schedule":
        changes["action_mode"] = scenario.action_mode
    if not all(isinstance(value, int | float | str) for value in changes.values()):
        name, changes = _UNKNOWN_SCENARIO, {}
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in changes.items()]
    if scenario and scenario.networks and not scenario.networks.count:
        flags += ["--networks", command_word(scenario.networks.source)]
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
            name,
            *flags,
        ]
    )
