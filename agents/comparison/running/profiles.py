"""What is known of a policy apart from its episodes: whose it is, and where it was trained."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from agents.adapters.loading import is_import_path
from agents.adapters.sb3_models import env_seeds, is_sb3_model, training_env
from agents.catalogue import CATALOGUE, Entry
from agents.comparison.running.labelled import LabelledPolicy, declared_grid
from agents.per_device.policies import LocalPolicy
from agents.policy import Interface, ReferencePolicy
from agents.registry import is_built_in, split_options
from agents.wrappers.checks import layers, single_like
from d2d_env import Scenario
from d2d_env.files.settings_files import NEWEST_VERSION
from d2d_env.files.versions import read_json
from d2d_env.scenario_files import from_plain


class Profile(NamedTuple):
    label: str
    entry: Entry | None  # That of the policy of ours which it is, or whose weights it has.
    is_users: bool  # It holds the user's own code or weights.
    is_trained: bool  # It is a run folder or an SB3 model.
    has_options_left: bool  # Tuning could set some.
    is_frozen: bool  # It has a grid, but came as an object.
    is_local: bool  # It knows only what one device does.
    ignores_losses: bool
    interface: Interface
    env_seeds: range  # Of its training.
    trained_on: Scenario | None
    env_class: str | None  # That of its training, if it is not ours.
    is_loaded: bool  # It is an SB3 model that has no record of its scenario.
    made_for: Scenario | None = None  # That of a policy with ``time_left``.


def profile_of(policy: LabelledPolicy) -> Profile:
    given, model = policy.given, policy.model
    spec = split_options(os.fspath(given)) if isinstance(given, str | os.PathLike) else None
    is_named = spec is not None and not is_built_in(given)
    folder = (
        Path(spec[0]).expanduser() if spec and is_named and not is_import_path(spec[0]) else None
    )
    is_ours = isinstance(model, ReferencePolicy) and not model.has_time_left
    name = spec[0] if spec and not is_named else getattr(model, "name", "")
    entry = CATALOGUE.get(name) if is_ours else None
    trained_on, env_class = _training_of(policy, folder)
    grid = declared_grid(model)
    return Profile(
        label=policy.label,
        entry=entry,
        is_users=is_named or not is_ours,
        is_trained=folder is not None or is_sb3_model(model),
        has_options_left=isinstance(model, ReferencePolicy) and not is_named and bool(policy.grid),
        is_frozen=policy.is_ready_made and isinstance(grid, Mapping) and bool(grid),
        is_local=policy.is_per_device or isinstance(model, LocalPolicy),
        ignores_losses=bool(entry and entry.ignores_losses)
        or bool(spec and spec[1].get("loss_aware") is False),
        interface=policy.interface,
        env_seeds=env_seeds(model),
        trained_on=trained_on,
        env_class=env_class,
        is_loaded=is_sb3_model(model) and trained_on is None and training_env(model) is None,
        made_for=policy.made_for,
    )


def _training_of(policy: LabelledPolicy, folder: Path | None) -> tuple[Scenario | None, str | None]:
    """The scenario of a policy's training, and the name of its env's class if that is not ours."""
    if folder is not None:
        try:
            plain = read_json(folder / "config.json", NEWEST_VERSION)["settings"]["scenario"]
            return from_plain(plain, folder), None
        except (ValueError, KeyError, TypeError, OSError):
            return None, None  # It holds the weights alone.
    if not is_sb3_model(policy.model):
        return None, None
    if (env := training_env(policy.model)) is None or (bare := single_like(env)) is None:
        return policy.model.policy_kwargs.get("scenario"), None
    *_, innermost = layers(env)
    is_pool = hasattr(innermost, "processes")
    kind = innermost.get_attr("__class__")[0] if is_pool else type(innermost)
    is_subclass = issubclass(kind, type(bare)) and kind is not type(bare)
    return bare.scenario, kind.__name__ if is_subclass else None
