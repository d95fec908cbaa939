"""Training, with its evaluations and checkpoints, and the report at its end."""

import copy
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat

from agents.adapters.adapt import Model
from agents.catalogue import Listed, control_of, listed_in
from agents.comparison.compare import compare
from agents.comparison.notes.kinds import as_note
from agents.comparison.pipeline import InMemory, Pipeline
from agents.comparison.running.episode import Episode
from agents.comparison.running.labelled import REFERENCE
from agents.comparison.running.plan import Plan, Point
from agents.comparison.statistics.digits import number
from agents.comparison.statistics.summaries import summarise
from agents.learning import agent_folder, learned
from agents.learning.learned import TorchNetwork
from agents.learning.network import one_thread
from agents.learning.tensor_files import load_tensors, save_tensors
from d2d_env import Scenario
from d2d_env.files.atomic import FileHeldError, unsaved
from d2d_env.files.versions import Json, installed_versions
from d2d_env.runtime.progress import Report, progress_bar
from train.training import run_folder
from train.training.checkpoint import Progress, load_checkpoint, save_checkpoint
from train.training.curve import draw_learning_curve, write_curve_table
from train.training.models import build_model, network_shape
from train.training.run_folder import Run
from train.training.settings import VALIDATION_SEED

_EVALUATIONS = {"quick": 6, "full": 16}


def train(run: Run, checkpoint_every_s: float) -> None:
    """Train until the run's steps are done, from its checkpoint if it has one."""
    folder, settings = run.folder, run.settings
    with one_thread(), progress_bar(settings.steps) as report:
        model, network = build_model(settings)
        checkpoint = folder / run_folder.CHECKPOINT
        if unsaved(checkpoint).exists():  # It is the newer one.
            checkpoint = unsaved(checkpoint)
        if settings.start_from:
            network.load_state_dict(_first_weights(run))
        untrained = learned.as_policy(
            settings.scenario, copy.deepcopy(network), settings.scenario.action_mode
        )
        progress = load_checkpoint(checkpoint, model) if checkpoint.exists() else Progress()
        supervisor = _Supervisor(run, network, progress, checkpoint_every_s, report)
        logger = Logger(None, [TensorBoardOutputFormat(str(folder / run_folder.LOGS))])
        model.set_logger(logger)
        assert model.env is not None
        model.env.seed(settings.first_env_seed(progress.steps))
        torch.set_flush_denormal(True)  # Tiny probabilities would slow every layer down.
        try:
            remaining = max(settings.steps - progress.steps, 0)
            model.learn(remaining, callback=supervisor, reset_num_timesteps=False)
        finally:
            torch.set_flush_denormal(False)
            logger.close()

    if supervisor.held is not None:
        raise FileHeldError(
            f"{supervisor.held}. No training is lost: finish with --resume {folder}"
        )
    _report(run, supervisor, progress, untrained)


def _report(run: Run, supervisor: "_Supervisor", progress: Progress, untrained: Model) -> None:
    folder, settings = run.folder, run.settings
    rivals = _rivals(folder, settings.scenario)
    before = "before" if settings.start_from else "untrained"
    policies = {name: name for name in rivals} | {before: untrained, "trained": folder}
    comparison = compare(policies, settings.scenario, episodes=settings.episodes, progress=False)
    comparison.save(folder / run_folder.COMPARISON)
    notes = list(map(as_note, comparison.notes))
    levels = {name: supervisor.validate(name)["ratio"] for name in rivals}
    write_curve_table(folder, progress.curve, notes if run_folder.has_notes_column(folder) else ())
    draw_learning_curve(folder, settings.agent, progress.curve, levels, notes)
    minutes = progress.wall_time_s / 60
    print(f"{settings.agent} after {progress.steps:,} steps ({minutes:.1f} min)\n\n{comparison}\n")
    print(f"The agent is in {folder}, and its learning curve in {run_folder.CURVE_FIGURE} there.")


def _rivals(folder: Path, scenario: Scenario) -> list[str]:
    """The usual rivals, the control of the agent's interface, and any RLNC rival that is due."""
    seed = range(VALIDATION_SEED, VALIDATION_SEED + 1)
    pipeline = Pipeline(Plan([Point(scenario)], {"trained": [folder]}, seed, has_limits=False))
    (episode,) = pipeline.run(InMemory(shows_progress=False))[0].episodes
    control = control_of(pipeline.profiles[0][0].interface.face)
    coder = "coded-search" if control or episode.rlnc_share else None
    return [*listed_in(Listed.TRAINING), *filter(None, [control, coder])]


def _first_weights(run: Run) -> Any:
    """The run keeps a copy of them, so that it resumes whatever becomes of their source."""
    kept = run.folder / run_folder.FIRST_WEIGHTS
    if not kept.exists():
        source = agent_folder.folder_of(str(run.settings.start_from))
        save_tensors(kept, learned.load_network(source, run.settings.scenario).state_dict())
    return load_tensors(kept)[0]


class _Supervisor(BaseCallback):
    """Acts between updates, when the weights and the optimiser agree."""

    def __init__(
        self,
        run: Run,
        network: TorchNetwork,
        progress: Progress,
        checkpoint_every_s: float,
        report: Report,
    ) -> None:
        super().__init__()
        self._run, self._network, self._progress = run, network, progress
        self._checkpoint_every_s, self._report = checkpoint_every_s, report
        self._started = time.monotonic() - progress.wall_time_s
        self._saved = -float("inf")
        self.held: FileHeldError | None = None
        self._seeds = range(VALIDATION_SEED, VALIDATION_SEED + run.settings.episodes)
        self._reference = self._episodes(REFERENCE)

    def validate(self, policy: Model) -> Json:
        summary = summarise(self._episodes(policy), self._reference)
        return {
            "ratio": summary.ratio.value if summary.ratio else None,
            "mean_time_s": summary.mean_time_s,
            "unfinished": summary.unfinished,
        }

    def _episodes(self, policy: Model) -> Sequence[Episode]:
        point = Point(self._run.settings.scenario)
        plan = Plan([point], {"validation": [policy]}, self._seeds, has_limits=False)
        return Pipeline(plan).run(InMemory(shows_progress=False))[0].episodes

    def _on_step(self) -> bool:
        latest = self._progress.curve[-1]
        status = f"steps; ratio to clnc {number(latest['ratio'])}"
        if latest["unfinished"]:
            status += f", leaving out {latest['unfinished']} unfinished"
        self._report(min(self.num_timesteps, self._run.settings.steps), status)
        return True

    def _on_rollout_start(self) -> None:
        settings, curve = self._run.settings, self._progress.curve
        interval = settings.steps / _EVALUATIONS[settings.preset]
        if not curve or self.model.num_timesteps // interval > curve[-1]["steps"] // interval:
            self._evaluate()
        if time.monotonic() - self._saved >= self._checkpoint_every_s:
            self._save()

    def _on_training_end(self) -> None:
        if self._progress.curve[-1]["steps"] < self.model.num_timesteps:
            self._evaluate()
        self._save()

    def _evaluate(self) -> None:
        scenario, steps = self._run.settings.scenario, self.model.num_timesteps
        point = self.validate(learned.as_policy(scenario, self._network, scenario.action_mode))
        self._progress.curve.append({"steps": steps, **point})
        for name, value in point.items():
            if value is not None:
                self.logger.record(f"validation/{name}", value)
        self.logger.dump(steps)

    def _save(self) -> None:
        (folder, settings, command), progress = self._run, self._progress
        self._saved = time.monotonic()
        if progress.steps < self.model.num_timesteps:
            progress.steps = self.model.num_timesteps
            progress.wall_time_s = self._saved - self._started
        card = {
            "agent": settings.agent,
            "action_mode": settings.scenario.action_mode,
            "shape": network_shape(settings),
            "command": command,
            "seed": settings.seed,
            "steps": progress.steps,
            "wall_time_s": round(progress.wall_time_s, 1),
            "versions": installed_versions(),
        }
        writes = (
            lambda: save_checkpoint(folder / run_folder.CHECKPOINT, self.model, progress),
            lambda: agent_folder.save(folder, self._network, card),
            lambda: write_curve_table(folder, progress.curve),
        )
        self.held = None
        for write in writes:
            try:
                write()
            except FileHeldError as error:  # No reason to stop: the next checkpoint tries again.
                self.held = error
                warnings.warn(str(error), stacklevel=1)
