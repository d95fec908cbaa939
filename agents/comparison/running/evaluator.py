"""All policies of a comparison on one seed, with the limits that hold for it."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from agents.adapters.recorder import bare_env
from agents.comparison.running.episode import Episode, OwnMeasures, run_episode
from agents.comparison.running.labelled import LabelledPolicy, Methods, each_run
from d2d_env import Scenario


class Evaluator:
    """The policies of a comparison, ready to be run on any seed. ``tuned`` has options by run."""

    def __init__(
        self,
        methods: Methods,
        scenario: Scenario,
        seed_globally: bool,
        tuned: Mapping[str, Mapping[str, object]],
        measures: OwnMeasures | None = None,
    ) -> None:
        self._arguments = methods, scenario, seed_globally, tuned, measures
        self.policies = [
            LabelledPolicy(label, given, scenario, run, tuned.get(name))
            for label, run, name, given in each_run(methods)
        ]
        self._env, self._seed_globally = bare_env("schedule", scenario), seed_globally
        self._measures, self._is_warm = measures, False

    def __reduce__(self) -> tuple[object, ...]:
        return Evaluator, self._arguments

    def play(self, seed: int) -> list[Episode]:
        if not self._is_warm:  # Or a fresh worker would count loading as decision time.
            for policy in self.policies:
                policy.load_kernels(seed)
        limits, self._is_warm = self._limits(seed), True
        played = (
            run_episode(policy, seed, self._seed_globally, self._measures)
            for policy in self.policies
        )
        return [dataclasses.replace(episode, **limits) for episode in played]

    def _limits(self, seed: int) -> dict[str, Any]:
        """The optimum where it can be found, or else the bound; for a fixed channel only."""
        scenario = self._env.scenario
        if not scenario.has_fixed_channel or scenario.has_requests:
            return {}
        from agents.optimum.bound import lower_bound_s
        from agents.optimum.solver import is_solvable, optimal_time_s

        is_exact = is_solvable(scenario)
        time_s = (optimal_time_s if is_exact else lower_bound_s)(
            self._env.reset(seed=seed)[0], scenario
        )
        return {
            "optimum_s" if is_exact else "lower_bound_s": time_s if time_s < float("inf") else None
        }
