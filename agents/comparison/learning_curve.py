"""``LearningCurve``: the ratio of a learner as it trains, over one run or several."""

import os
import textwrap
from typing import TYPE_CHECKING, Any

from agents.adapters.adapt import adapt
from agents.adapters.sb3_models import is_sb3_model, training_env
from agents.adapters.wrapper_checks import single_like
from agents.comparison.episode import Episode, run_episode
from agents.comparison.labelled import REFERENCE, LabelledPolicy
from agents.comparison.measures import MEASURES, TIME, checked_measure
from agents.comparison.naming import scenario_name
from agents.comparison.records import csv_text
from agents.comparison.saving import save_as
from agents.comparison.seeds import TUNING_SEED, seed_range
from agents.comparison.statistics import Estimate, paired_ratio
from agents.comparison.table import coverage
from d2d_env import Scenario
from d2d_env.runtime.text import printable
from d2d_env.scenario_files import ScenarioSource, load_scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LearningCurve:
    """It plays the tuning seeds, so choosing a model by it leaves the reported seeds unseen.

    Args:
        scenario: With ``arguments``, as for ``compare``. None is that of the first model's env.
        episodes: Of each evaluation.
    """

    def __init__(
        self,
        scenario: ScenarioSource = None,
        *,
        episodes: int = 30,
        reference: str = REFERENCE,
        measure: str = TIME,
        **arguments: Any,
    ) -> None:
        self._scenario = load_scenario(scenario, **arguments) if scenario or arguments else None
        self._seeds, self._measure = seed_range(TUNING_SEED, episodes), checked_measure(measure)
        self._reference, self._of_reference = reference, list[Episode]()
        self._runs: dict[int, dict[int, list[Episode]]] = {}  # By run, and then by steps.

    def callback(self, every: int = 20_000, wrap: Any = None) -> Any:
        """For SB3's ``learn``. Each callback is one more run, recorded ``every`` so many steps and
        at its end. ``wrap`` is that of ``adapt``."""
        from agents.learning.sb3.recording import RecordEvery

        if not every >= 1:
            raise ValueError(f"every must be 1 or more steps; got {every!r}")
        run = max(self._runs, default=-1) + 1
        self._runs[run] = {}
        return RecordEvery(every, lambda model, steps: self.record(adapt(model, wrap), steps, run))

    def record(self, policy: Any, steps: int, run: int = 0) -> Estimate | None:
        """Evaluate anything that ``compare`` takes, after so many steps of this run."""
        if self._scenario is None:
            model = getattr(policy, "model", policy)
            env = training_env(model) if is_sb3_model(model) else None
            self._scenario = bare.scenario if env and (bare := single_like(env)) else Scenario()
        self._of_reference = self._of_reference or self._play(self._reference, 0)
        played = self._runs.setdefault(run, {})[int(steps)] = self._play(policy, run)
        return paired_ratio(played, self._of_reference, self._measure)

    def _play(self, given: Any, run: int) -> list[Episode]:
        policy = LabelledPolicy("learner", given, load_scenario(self._scenario), run)
        return [run_episode(policy, seed, seed_globally=True) for seed in self._seeds]

    def ratios(self, run: int | None = None) -> dict[int, Estimate | None]:
        """By steps, over all runs or of one. It spans the steps that all those runs reached, and
        takes each run's latest record. None is an evaluation without a finished episode."""
        if not (runs := [own for key, own in self._runs.items() if own and run in (None, key)]):
            raise ValueError("nothing was recorded" + f" for run {run}" * (run is not None))
        first, last = max(map(min, runs)), min(map(max, runs))
        found = {}
        for steps in sorted({one for own in runs for one in own if first <= one <= last}):
            played = [e for own in runs for e in own[max(one for one in own if one <= steps)]]
            found[steps] = paired_ratio(played, self._of_reference, self._measure)
        return found

    def figure(self) -> "Figure":
        """The curve with its band, over a thin line for each run."""
        from matplotlib.ticker import EngFormatter

        from agents.comparison.figures import finish_axes
        from d2d_env.runtime.pictures import ShownFigure

        figure = ShownFigure(figsize=(4.6, 3.3), layout="constrained")
        axes, runs = figure.subplots(), [run for run, own in self._runs.items() if own]
        for run in [None, *runs * (len(runs) > 1)]:
            rated = {steps: ratio for steps, ratio in self.ratios(run).items() if ratio}
            value, low, high = ([ratio[end] for ratio in rated.values()] for end in range(3))
            if run is not None:
                axes.plot(list(rated), value, color="#999999", linewidth=0.5, zorder=1.5)
                continue
            axes.plot(list(rated), value, "o-", color="#0072b2", markersize=3)
            axes.fill_between(list(rated), low, high, color="#0072b2", alpha=0.2, linewidth=0)
            partial = {steps: ratio.value for steps, ratio in rated.items() if ratio.is_partial}
            axes.plot(list(partial), list(partial.values()), "o", ms=9, mfc="none", color="black")
        caption = (
            f"On {scenario_name(load_scenario(self._scenario))}. "
            f"{coverage({'the learner': len(runs)})}"
        )
        if any(not ratio or ratio.is_partial for ratio in self.ratios().values()):
            caption += " Rings leave out unfinished episodes, and gaps finished none."
        figure.supxlabel(textwrap.fill(printable(caption), 66), size=8.5, parse_math=False)
        axes.set_xlabel("Training steps")
        axes.set_ylabel(
            f"{MEASURES[self._measure].title} / {printable(self._reference)}'s", parse_math=False
        )
        axes.xaxis.set_major_formatter(EngFormatter())
        finish_axes(axes)
        return figure

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the figure as ``.pdf``, ``.png`` or ``.svg``, or the ratios as ``.csv``."""
        save_as(path, {".csv": lambda _: self._csv()}, self.figure)

    def _csv(self) -> str:
        rows = [
            {"run": "all" if run is None else run, "steps": steps, "measure": self._measure}
            | dict(zip(("ratio", "ratio_low", "ratio_high"), ratio or (None,) * 3, strict=True))
            | {"ratio_is_partial": bool(ratio and ratio.is_partial), "format_version": 3}
            for run in [None, *(run for run, own in self._runs.items() if own)]
            for steps, ratio in self.ratios(run).items()
        ]
        return csv_text(rows)
