"""``LearningCurve``: the ratios of learners as they train, each over one run or several."""

import dataclasses
import os
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from agents.adapters.adapt import Model, Wrap, adapt
from agents.adapters.generators import seeded_globally
from agents.adapters.sb3_models import is_sb3_model, training_env
from agents.comparison.naming import differences, scenario_name
from agents.comparison.notes.finding import Evidence
from agents.comparison.notes.kinds import find_notes
from agents.comparison.pipeline import InMemory, Pipeline
from agents.comparison.reports.captions import Sample, method_text, row_options
from agents.comparison.reports.curve_files import LEARNER, ByRun, CurveTable, read_curves
from agents.comparison.reports.of_curve import CurveReport
from agents.comparison.running.episode import Episode
from agents.comparison.running.labelled import REFERENCE, Methods, Policies, label_among, labelled
from agents.comparison.running.measures import TIME, Measure, checked_measure, measure_of
from agents.comparison.running.plan import Plan, Point, Tune, Where, checked_tune, source_in
from agents.comparison.running.profiles import Profile
from agents.comparison.running.seeds import TUNING_SEED, seed_range
from agents.comparison.statistics.estimates import Estimate
from agents.comparison.statistics.ratios import paired_ratio
from agents.policy import Interface
from agents.wrappers.checks import single_like
from d2d_env import Scenario
from d2d_env.scenario_files import load_scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LearningCurve:
    """The ratios of learners as they train. Print it for the latest ones.

    Evaluating leaves the training as it was. It plays the tuning seeds, so choosing
    a model by it leaves the reported seeds unseen.

    Args:
        scenario: A ``Scenario``, a name, a file or an env. None is that of the first model's env.
        episodes: Of each evaluation.
        reference: The name of the policy that the ratios are to.
        measure: One of ours, as for ``compare``.
        rivals: Policies to draw as level lines: a list or a mapping, as for ``compare``.
        tune: First pick the options of the rivals and of the reference, on further tuning seeds.
            ``"rivals"`` leaves out any of them that is your own.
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
        scenario: Where = None,
        *,
        episodes: int = 30,
        reference: str = REFERENCE,
        measure: str = TIME,
        rivals: Policies = (),
        tune: Tune = False,
        **arguments: object,
    ) -> None:
        source = source_in(scenario)
        self._scenario = load_scenario(source, **arguments) if source or arguments else None
        self._is_given = self._scenario is not None
        self._seeds, self._measure = seed_range(TUNING_SEED, episodes), checked_measure(measure)
        self._rivals = labelled(rivals, reference) if rivals else {}
        self._reference, self._of_reference = label_among(self._rivals, reference), list[Episode]()
        self._matched_to: list[Interface] = []  # Those of the learners that the controls took.
        self._played_as: dict[str, str] = {}
        self._of_rivals: dict[str, list[Episode]] = {}
        # By label, by run, and then by steps.
        self._methods: dict[str, dict[int, dict[int, list[Episode]]]] = {}
        self._trainings: list[Any] = []
        self._tune, self._tuned = checked_tune(tune), dict[str, Mapping[str, object]]()
        self._profiles: dict[tuple[str, int], Profile] = {}  # The latest, by label and run.
        self._notes: Collection[str] = ()  # Of a pickle that has no profiles.
        self._loaded: CurveTable | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle. That of an earlier release has the runs of one method."""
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
            policy: Anything that ``compare`` takes.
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
            played = self._play({label: [policy]}, run, is_learner=True)
            self._match_reference()
        self._methods.setdefault(label, {}).setdefault(run, {})[int(steps)] = played
        return self._ratio(played)

    def _match_reference(self) -> None:
        """Play the reference, and again whenever a new kind of learner changes the controls."""
        learners = [one.interface for one in self._profiles.values() if one.is_users]
        if not self._of_reference or any(one not in self._matched_to for one in learners):
            given = self._rivals.get(self._reference, [self._reference])
            self._of_reference, self._of_rivals = self._play({self._reference: given}), {}
            self._matched_to = learners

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

    def _play(
        self, methods: Methods, first_run: int = 0, is_learner: bool = False
    ) -> list[Episode]:
        """Play one checkpoint of a learner, or one rival, as a plan of one point."""
        plan = Plan(
            [Point(load_scenario(self._scenario))],
            methods,
            self._seeds,
            self._reference,
            self._measure,
            tune=False if is_learner else self._tune,
            jobs=1,
            has_limits=False,
            tuning_seed=self._seeds.stop,
            matches_controls=not is_learner,
        )
        pipeline = Pipeline(plan, list(self._profiles.values()))
        (result,) = pipeline.run(InMemory(shows_progress=False))
        for run, profile in zip(plan.runs, pipeline.profiles[0], strict=True):
            self._profiles[run.label, first_run + run.number] = profile
        for run in plan.runs:
            self._tuned.pop(run.name, None)
            self._played_as.pop(run.name, None)
        self._tuned |= result.tuned or {}
        self._played_as |= result.played_as or {}
        return [dataclasses.replace(one, run=first_run + one.run) for one in result.episodes]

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
        methods = self._curves()
        if label not in methods and (label is not None or len(methods) > 1):
            raise ValueError(f"label must be one of {', '.join(methods)}; got {label!r}")
        curves = methods[label or next(iter(methods))]
        if run not in curves:
            raise ValueError(f"nothing was recorded for run {run}")
        if run is None:
            self._warn_of_unequal_runs()
        return curves[run]

    def _pooled(self, runs: list[dict[int, list[Episode]]]) -> dict[int, Estimate | None]:
        first, last = max(map(min, runs)), min(map(max, runs))
        return {
            steps: self._ratio([e for own in runs for e in own[max(s for s in own if s <= steps)]])
            for steps in sorted({one for own in runs for one in own if first <= one <= last})
        }

    def _last_steps(self) -> dict[str, list[int]]:
        return {
            label: [max(own) for own in runs.values() if own]
            for label, runs in self._methods.items()
        }

    def _warn_of_unequal_runs(self) -> None:
        for note in find_notes(Evidence(last_steps=self._last_steps())):
            warnings.warn(str(note), stacklevel=3)

    def _curves(self) -> dict[str, ByRun]:
        if self._loaded:
            return self._loaded.methods
        methods: dict[str, ByRun] = {}
        for label, runs in self._methods.items():
            if runs := {run: own for run, own in runs.items() if own}:
                methods[label] = {None: self._pooled(list(runs.values()))}
                methods[label] |= {run: self._pooled([own]) for run, own in runs.items()}
        if not methods:
            raise ValueError("nothing was recorded")
        return methods

    def _report(self) -> CurveReport:
        if self._loaded:
            return CurveReport(self._loaded)
        methods, scenario = self._curves(), load_scenario(self._scenario)
        for label, given in self._rivals.items():
            if label == self._reference:
                self._of_rivals[label] = self._of_reference
            elif label not in self._of_rivals:
                self._of_rivals[label] = self._play({label: given})
        counts = {label: len(curves) - 1 for label, curves in methods.items()}
        remarks = ["Thin lines are single runs."] if max(counts.values()) > 1 else []
        if any(not r or r.is_partial for curves in methods.values() for r in curves[None].values()):
            remarks.append("Rings leave out unfinished episodes, and gaps finished none.")
        method = method_text(
            self._shown().method(self._reference),
            [scenario],
            f"Each point has {len(self._seeds)} episodes.",
            Sample(len(self._seeds), counts, trained=counts),
            remarks,
            is_tuned=bool(self._tune),
            played=row_options({"": self._played_as}),
        )
        rivals = {label: self._ratio(played) for label, played in self._of_rivals.items()}
        about = self._measure, self._reference, "", find_notes(self._evidence(), list(self._notes))
        return CurveReport(
            CurveTable(methods, rivals, *about), method, self._tuned, self._played_as
        )

    def _evidence(self) -> Evidence:
        """What the notes go by. Each run counts as it was last recorded."""
        runs = (own for runs in self._methods.values() for own in runs.values() if own)
        others = {self._reference: self._of_reference, **self._of_rivals}.values()
        return Evidence(
            episodes=[
                one for played in (*(own[max(own)] for own in runs), *others) for one in played
            ],
            shown=self._shown(),
            scenario=self._scenario,
            profiles=list(self._profiles.values()),
            seeds=self._seeds,
            reference=self._reference,
            tune=self._tune,
            last_steps=self._last_steps(),
        )

    def __str__(self) -> str:
        is_empty = not (self._loaded or any(self._last_steps().values()))
        return "An empty learning curve" if is_empty else self._report().text()

    def caption(self) -> str:
        """The figure's caption.

        Returns:
            Plain text, in words and with the notes.
        """
        return self._report().caption()

    def figure(self) -> "Figure":
        """Each method's curve with its band, over a thin line for each run, and the rivals' levels.

        Returns:
            A Matplotlib figure as wide as a column. Its caption is not drawn.
        """
        self._warn_of_unequal_runs()
        return self._report().figure()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file, with the notes.

        Args:
            path: ``.csv`` or ``.json`` for the ratios, ``.tex`` or ``.md`` for a table of the
                latest ones, ``.txt`` for the caption, and ``.pdf``, ``.png`` or ``.svg`` for the
                figure.

        Raises:
            ValueError: For another suffix, or if nothing was recorded.
        """
        report = self._report()
        report.save(path, {".csv": lambda _: report.csv(), ".json": lambda _: report.json()})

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
