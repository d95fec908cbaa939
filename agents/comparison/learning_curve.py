"""``LearningCurve``: the ratios of learners as they train, each over one run or several."""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from agents.adapters.adapt import Model, Wrap, adapt
from agents.adapters.generators import seeded_globally
from agents.adapters.sb3_models import is_sb3_model, training_env
from agents.adapters.wrapper_checks import single_like
from agents.comparison.reports.captions import Sample, caption_file, caption_with, method_text
from agents.comparison.reports.caveats import other_trainings
from agents.comparison.reports.curve_files import FORMAT_VERSION, LEARNER, CurveTable, read_curves
from agents.comparison.reports.naming import differences, scenario_name
from agents.comparison.reports.records import csv_text
from agents.comparison.reports.saving import save_as
from agents.comparison.running.episode import Episode, run_episode
from agents.comparison.running.labelled import REFERENCE, LabelledPolicy, Policies, labelled
from agents.comparison.running.measures import MEASURES, TIME, Measure, checked_measure, measure_of
from agents.comparison.running.seeds import TUNING_SEED, seed_range
from agents.comparison.statistics.estimates import Estimate
from agents.comparison.statistics.ratios import paired_ratio
from d2d_env import Scenario
from d2d_env.files.versions import json_text
from d2d_env.scenario_files import ScenarioSource, load_scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LearningCurve:
    """The ratios of learners as they train. Evaluating leaves the training as it was.

    It plays the tuning seeds, so choosing a model by it leaves the reported seeds unseen.

    Args:
        scenario: A ``Scenario``, a name or a file. None is that of the first model's env.
        episodes: Of each evaluation.
        reference: The name of the policy that the ratios are to.
        measure: ``"completion_time"``, ``"energy"``, ``"waiting_time"`` or ``"decoding_delay"``.
        rivals: Policies to draw as level lines: a list or a mapping, as for ``compare``.
        **arguments: Override the scenario's.

    Raises:
        ValueError: If an argument is bad.

    Example:
        >>> curve = LearningCurve("tiny", episodes=5, rivals=["search"])
        >>> _ = curve.record("uncoded", steps=0, label="mine")
        >>> _ = curve.record("clnc", steps=1000, label="mine")
        >>> curve.ratios()[1000].value
        1.0
    """

    def __init__(
        self,
        scenario: ScenarioSource = None,
        *,
        episodes: int = 30,
        reference: str = REFERENCE,
        measure: str = TIME,
        rivals: Policies = (),
        **arguments: object,
    ) -> None:
        self._scenario = load_scenario(scenario, **arguments) if scenario or arguments else None
        self._is_given = self._scenario is not None
        self._seeds, self._measure = seed_range(TUNING_SEED, episodes), checked_measure(measure)
        self._reference, self._of_reference = reference, list[Episode]()
        self._rivals = labelled(rivals, reference) if rivals else {}
        self._of_rivals: dict[str, list[Episode]] = {}
        # By label, by run, and then by steps.
        self._methods: dict[str, dict[int, dict[int, list[Episode]]]] = {}
        self._trainings: list[Any] = []
        self._notes: dict[str, None] = {}
        self._loaded: CurveTable | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of an earlier release has the runs of one method."""
        methods = {"_methods": {LEARNER: state.pop("_runs")}} if "_runs" in state else {}
        vars(self).update(vars(LearningCurve()) | state | methods)

    def callback(
        self, every: int = 20_000, wrap: Wrap | None = None, *, label: str = LEARNER
    ) -> Any:
        """A callback for SB3's ``learn``. Each model is one run, however many callbacks it meets.

        Args:
            every: It evaluates after so many steps, and at the end.
            wrap: That of ``adapt``.
            label: Of the method. The runs of one label are pooled.

        Returns:
            The callback. Training raises a ``ValueError`` if the curve took its scenario from one
            model, and this one has another.
        """
        from agents.learning.sb3.recording import RecordEvery

        if not every >= 1:
            raise ValueError(f"every must be 1 or more steps; got {every!r}")

        def new_run(model: Model) -> int:
            self._adopt_scenario(model)
            runs = self._methods.setdefault(label, {})
            runs[run := max(runs, default=-1) + 1] = {}
            return run

        def record(model: Model, steps: int, run: int) -> Estimate | None:
            return self.record(adapt(model, wrap), steps, run, label=label)

        return RecordEvery(every, label, self._trainings, new_run, record)

    def record(
        self, policy: Model, steps: int, run: int = 0, *, label: str = LEARNER
    ) -> Estimate | None:
        """Evaluate a policy, for a training loop of your own.

        Args:
            policy: Modelthing that ``compare`` takes.
            steps: How many it has trained for.
            run: Which training run of the method it is.
            label: Of the method.

        Returns:
            Its ratio to the reference, or None if it finished no episode.

        Raises:
            ValueError: If the curve was loaded, or the model has another scenario than the first.
        """
        self._adopt_scenario(model := getattr(policy, "model", policy))
        with seeded_globally(0, model):  # Making a policy's env may draw too.
            self._of_reference = self._of_reference or self._play(
                self._reference, self._reference, 0
            )
            played = self._play(label, policy, run)
        self._methods.setdefault(label, {}).setdefault(run, {})[int(steps)] = played
        return self._ratio(played)

    def _adopt_scenario(self, model: Model) -> None:
        if self._loaded:
            raise ValueError("a loaded curve holds ratios and no episodes; record into a new one")
        env = training_env(model) if is_sb3_model(model) else None
        own = bare.scenario if env and (bare := single_like(env)) else None
        self._scenario = self._scenario or own or Scenario()
        if own and not self._is_given and differences(own, self._scenario):
            raise ValueError(
                f"this curve is of {scenario_name(self._scenario)}, and the model trains on "
                f"{scenario_name(own)}; give each a LearningCurve, or name the scenario to play"
            )

    def _play(self, label: str, given: Model, run: int) -> list[Episode]:
        policy = LabelledPolicy(label, given, scenario := load_scenario(self._scenario), run)
        self._notes |= dict.fromkeys(other_trainings([policy], scenario))
        return [run_episode(policy, seed, seed_globally=True) for seed in self._seeds]

    def _ratio(self, played: list[Episode]) -> Estimate | None:
        return paired_ratio(played, self._of_reference, self._shown())

    def _shown(self) -> Measure:
        return measure_of(self._measure, None, self._of_reference)

    def ratios(
        self, run: int | None = None, *, label: str | None = None
    ) -> dict[int, Estimate | None]:
        """One method's curve. Over several runs, it takes each run's latest record.

        Args:
            run: None is all runs. That curve spans the steps that all reached, and warns if some
                went further.
            label: Of the method. It may be left out if there is only one.

        Returns:
            By steps, the ratio to the reference. None is an evaluation without a finished episode.

        Raises:
            ValueError: If nothing was recorded under this label and run.
        """
        table = self._table(has_rivals=False)
        if label not in table.methods and (label is not None or len(table.methods) > 1):
            raise ValueError(f"label must be one of {', '.join(table.methods)}; got {label!r}")
        curves = table.methods[label or next(iter(table.methods))]
        if run not in curves:
            raise ValueError(f"nothing was recorded for run {run}")
        for note in self._unequal_runs() if run is None else ():
            warnings.warn(note, stacklevel=2)
        return curves[run]

    def _pooled(self, runs: list[dict[int, list[Episode]]]) -> dict[int, Estimate | None]:
        first, last = max(map(min, runs)), min(map(max, runs))
        return {
            steps: self._ratio([e for own in runs for e in own[max(s for s in own if s <= steps)]])
            for steps in sorted({one for own in runs for one in own if first <= one <= last})
        }

    def _unequal_runs(self) -> Iterator[str]:
        for label, runs in self._methods.items():
            if len(ends := {max(own) for own in runs.values() if own}) > 1:
                yield (
                    f"The runs of {label} have {min(ends):,} to {max(ends):,} steps, and "
                    "their mean "
                    "stops at the shortest; train all equally long."
                )

    def _table(self, has_rivals: bool = True) -> CurveTable:
        if self._loaded:
            return self._loaded
        methods: dict[str, dict[int | None, dict[int, Estimate | None]]] = {}
        for label, runs in self._methods.items():
            if runs := {run: own for run, own in runs.items() if own}:
                methods[label] = {None: self._pooled(list(runs.values()))}
                methods[label] |= {run: self._pooled([own]) for run, own in runs.items()}
        if not methods:
            raise ValueError("nothing was recorded")
        for label, given in self._rivals.items() if has_rivals else ():
            if label not in self._of_rivals:
                played = (self._play(label, one, run) for run, one in enumerate(given))
                self._of_rivals[label] = [episode for run in played for episode in run]
        rivals = {label: self._ratio(played) for label, played in self._of_rivals.items()}
        counts = {label: len(curves) - 1 for label, curves in methods.items()}
        remarks = ["Thin lines are single runs."] if max(counts.values()) > 1 else []
        if any(not r or r.is_partial for curves in methods.values() for r in curves[None].values()):
            remarks.append("Rings leave out unfinished episodes, and gaps finished none.")
        text = method_text(
            self._shown().method(self._reference),
            [load_scenario(self._scenario)],
            f"Each point has {len(self._seeds)} episodes.",
            Sample(len(self._seeds), counts, trained=counts),
            remarks,
        )
        notes = [*self._notes, *self._unequal_runs()]
        return CurveTable(
            methods, rivals, self._measure, self._reference, caption_with(text, notes), notes
        )

    def caption(self) -> str:
        """The figure's caption.

        Returns:
            Plain text, in words and with the notes.
        """
        return self._table().caption

    def figure(self) -> "Figure":
        """Each method's curve with its band, over a thin line for each run, and the rivals' levels.

        Returns:
            A Matplotlib figure as wide as a column. Its caption is not drawn.
        """
        from agents.comparison.reports.curve_figure import draw_curves
        from agents.comparison.reports.figures import captioned, shortened

        table = self._table()
        for note in self._unequal_runs():
            warnings.warn(note, stacklevel=2)
        levels = {label: ratio.value for label, ratio in table.rivals.items() if ratio}
        quantity = (
            f"{MEASURES[checked_measure(table.measure)].title} over {shortened(table.reference)}'s"
        )
        return captioned(draw_curves(table.methods, levels, quantity), table.caption, table.notes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file, with the notes.

        Args:
            path: ``.csv`` or ``.json`` for the ratios, ``.txt`` for the caption, and ``.pdf``,
                ``.png`` or ``.svg`` for the figure.

        Raises:
            ValueError: For another suffix, or if nothing was recorded.
        """
        table = self._table()
        texts = {
            ".csv": lambda _: csv_text(table.rows(), table.notes),
            ".json": lambda _: json_text(
                FORMAT_VERSION, {"notes": table.notes, "rows": table.rows()}
            ),
            ".txt": lambda _: caption_file(table.caption),
        }
        save_as(path, texts, self.figure)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read what ``save`` wrote, in any release. Nothing in it is run.

        Args:
            path: A ``.csv`` or ``.json`` file.

        Returns:
            A curve that gives its ratios, figure and caption, and records no more.

        Raises:
            ValueError: If the file is missing, damaged or of a later release.
        """
        curve = cls()
        curve._loaded = read_curves(Path(path).expanduser())
        return curve
