"""The folder of a training run: opening it without harm to an earlier one."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from agents.learning.agent_folder import CARD, WEIGHTS, folder_of, version_of
from d2d_env.arguments.declared import Implied
from d2d_env.files.atomic import unsaved
from d2d_env.files.outputs import claimed_folder, remove_entries, require_same_settings
from d2d_env.files.settings_files import NEWEST_VERSION
from d2d_env.files.versions import installed_versions, read_json, write_json
from d2d_env.scenario_files import results_depend_on, version_for
from train.training.settings import Settings

FORMAT_VERSION = 1  # Of the curve. ``config.json`` has the version of its scenario.
CONFIG, CHECKPOINT, LOGS = "config.json", "checkpoint.safetensors", "tensorboard"
FIRST_WEIGHTS = "first_weights.safetensors"
CURVE_TABLE, CURVE_FIGURE, COMPARISON = "learning_curve.csv", "learning_curve.png", "comparison.csv"


class Run(NamedTuple):
    folder: Path
    settings: Settings
    command: str  # That started it.


def saved_settings(folder: Path) -> Settings:
    config = read_json(folder / CONFIG, NEWEST_VERSION, "settings", "command")
    try:
        return Settings.from_plain(config["settings"], folder)
    except (TypeError, KeyError) as error:
        raise ValueError(f"{folder / CONFIG} is damaged: {error!r}") from None


def checkpoint_interval_s(folder: Path, flag: float) -> float:
    """The flag's value if it was given, which is then kept for resuming; or else the kept one."""
    config = read_json(folder / CONFIG, NEWEST_VERSION)
    if isinstance(flag, Implied):
        return config.get("checkpoint_every_s", flag)
    config["checkpoint_every_s"] = min(flag, 1e9)  # JSON has no infinity.
    write_json(folder / CONFIG, config.pop("format_version"), config)
    return flag


def has_notes_column(folder: Path) -> bool:
    """The curve of a run that an earlier release began keeps that one's columns."""
    return "has_notes_column" in read_json(folder / CONFIG, NEWEST_VERSION)


@contextlib.contextmanager
def open_run(
    folder: Path, settings: Settings, command: str, resume: bool, overwrite: bool
) -> Iterator[Run]:
    if resume:
        saved, now = (
            plain | {"scenario": results_depend_on(plain["scenario"], folder)}
            for plain in (saved_settings(folder).to_plain(), settings.to_plain())
        )
        require_same_settings(folder, saved, now)
        command = read_json(folder / CONFIG, NEWEST_VERSION)["command"]
    elif settings.start_from and folder_of(settings.start_from).resolve() == folder.resolve():
        raise ValueError(f"--from would replace its own weights in {folder}; choose another --out")
    if settings.scenario.networks is not None:
        settings.scenario.networks.require_source()
    with claimed_folder(folder, CONFIG):
        if not resume:
            if (folder / CONFIG).exists():
                if not overwrite:
                    raise ValueError(f"{folder} holds a run; add --resume or --overwrite")
                read_json(folder / CONFIG, NEWEST_VERSION, "settings")  # Is it really ours?
            written = (CHECKPOINT, CARD, WEIGHTS, LOGS, CURVE_TABLE, CURVE_FIGURE, COMPARISON)
            remove_entries(folder, [*written, FIRST_WEIGHTS, unsaved(Path(CHECKPOINT)).name])
            config = {
                "command": command,
                "versions": installed_versions(),
                "has_notes_column": True,
            }
            plain = settings.to_plain(beside=folder / CONFIG)
            senses = bool(settings.hyperparameters.get("sensing"))
            version = max(
                version_of(settings.agent, settings.scenario.action_mode, senses),
                3 if settings.start_from else 1,
                version_for(plain["scenario"]),
            )
            write_json(folder / CONFIG, version, config | {"settings": plain})
        yield Run(folder, settings, command)
