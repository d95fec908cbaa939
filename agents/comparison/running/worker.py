"""Performing the tasks of a plan. Every episode of every study is played here."""

import dataclasses

from agents.adapters.recorder import bare_env
from agents.comparison.running.episode import Episode, run_episode
from agents.comparison.running.labelled import LabelledPolicy
from agents.comparison.running.plan import Outcome, Plan, Task
from agents.comparison.running.tuning import Choices, Tuner


class Worker:
    """Performs tasks, and keeps the policies of the point that it is at. A copy makes its own."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self._point = plan, 0
        self._policies: dict[tuple[int, str], LabelledPolicy] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return Worker, (self.plan,)

    def policy(self, point: int, place: int, options: Choices | None = None) -> LabelledPolicy:
        if point != self._point:
            self._point, self._policies = point, {}
        run, key = self.plan.runs[place], (place, repr(options or None))
        if key not in self._policies:
            scenario = self.plan.points[point].scenario
            self._policies[key] = LabelledPolicy(
                run.label, run.given, scenario, run.number, options
            )
        return self._policies[key]

    def perform(self, task: Task) -> Outcome:
        plan = self.plan
        if task.tunes:
            run, scenario = plan.runs[task.runs[0]], plan.points[task.point].scenario
            tuner = Tuner(
                run.name, run.given, scenario, plan.measure, plan.measures, plan.tuning_seed
            )
            return Outcome(options=tuner.best_options(plan.left_untuned))
        policies = [self.policy(task.point, run, task.options.get(run)) for run in task.runs]
        episodes: list[Episode] = []
        for seed in task.seeds:
            for policy in policies:  # Or loading would count as decision time.
                policy.load_kernels(seed)
            played = [
                run_episode(one, seed, plan.jobs is not None, plan.measures) for one in policies
            ]
            episodes += self._with_limit(played, task.point, seed)
        return Outcome(episodes)

    def _with_limit(self, played: list[Episode], point: int, seed: int) -> list[Episode]:
        """The episodes with the optimum, or else the bound, where the channel is fixed."""
        scenario = self.plan.points[point].scenario
        if not (self.plan.has_limits and scenario.has_fixed_channel) or scenario.has_requests:
            return played
        from agents.optimum.bound import lower_bound_s
        from agents.optimum.solver import is_solvable, optimal_time_s

        obs, is_exact = bare_env("schedule", scenario).reset(seed=seed)[0], is_solvable(scenario)
        time_s = (optimal_time_s if is_exact else lower_bound_s)(obs, scenario)
        if time_s == float("inf"):
            return played
        exact, bound = (time_s, None) if is_exact else (None, time_s)
        return [dataclasses.replace(one, optimum_s=exact, lower_bound_s=bound) for one in played]
