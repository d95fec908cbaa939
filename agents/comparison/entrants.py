"""The many forms in which a user may name a policy, brought into one."""

import importlib
import importlib.util
import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from agents.policy import Policy
from agents.registry import POLICY_NAMES, make_policy
from d2d_env import Scenario
from d2d_env.env import D2DEnv
from d2d_env.runtime.arrays import Observation

REFERENCE = "clnc"


class PolicyError(RuntimeError):
    """A policy raised, or gave a bad action. The message names it and the seed."""


class Entrant:
    """A labelled policy: a name, a run folder, ``module:name``, a ``Policy`` class, anything
    with SB3's ``predict``, or a function from an observation to an action."""

    def __init__(self, label: str, given: Any, scenario: Scenario) -> None:
        self._is_built_in = isinstance(given, str) and given in POLICY_NAMES
        if isinstance(given, str) and _is_import_path(given):
            given = _import(given)
        if isinstance(given, str | os.PathLike):
            given = make_policy(given, scenario)
        elif isinstance(given, type) and issubclass(given, Policy):
            given = given(scenario)
        if isinstance(given, type) or not (hasattr(given, "predict") or callable(given)):
            raise ValueError(
                f"policy {label!r} must be a function of the observation, a subclass of "
                f"agents.Policy, or an object with predict(); got {given!r}"
            )
        if isinstance(given, Policy) and given.scenario != scenario.replace(
            action_mode=given.scenario.action_mode
        ):
            raise ValueError(f"policy {label!r} was made for another scenario; pass its own")
        self.label, self._policy = label, given
        self.scenario = scenario.replace(action_mode=_action_mode(given, scenario))

    def load_kernels(self, seed: int) -> None:
        """Play one slot of a built-in policy. A user's is never called outside its episodes."""
        if self._is_built_in:
            env = D2DEnv(self.scenario)
            self.begin(seed)
            env.step(self.act(env.reset(seed=seed)[0]))

    def begin(self, seed: int) -> None:
        self._state, self._is_start = None, np.ones(1, bool)
        if isinstance(self._policy, Policy):
            self._policy.set_random_seed(seed)

    def act(self, obs: Observation) -> Any:
        if not hasattr(self._policy, "predict"):
            return self._policy(obs)
        action, self._state = self._policy.predict(
            obs, state=self._state, episode_start=self._is_start, deterministic=True
        )
        self._is_start = np.zeros(1, bool)
        return action


def labelled(policies: Any) -> dict[str, Any]:
    """One policy, several, or a mapping from labels, as a mapping that includes ``clnc``."""
    if isinstance(policies, Mapping):
        pairs = [(str(label), policy) for label, policy in policies.items()]
    else:
        is_single = isinstance(policies, str) or not isinstance(policies, Iterable)
        pairs = [(_label(policy), policy) for policy in ([policies] if is_single else policies)]
    by_label = dict(pairs)
    if len(by_label) < len(pairs):
        labels = [label for label, _ in pairs]
        twice = next(label for label in labels if labels.count(label) > 1)
        raise ValueError(f"two policies are called {twice!r}; give each its own label")
    if by_label.get(REFERENCE, REFERENCE) != REFERENCE:
        raise ValueError(f"the label {REFERENCE!r} is kept for the reference; choose another")
    return by_label if REFERENCE in by_label else {REFERENCE: REFERENCE, **by_label}


def _label(policy: Any) -> str:
    if isinstance(policy, str | os.PathLike):
        return str(policy)
    return getattr(policy, "__name__", type(policy).__name__)


def _action_mode(policy: Any, scenario: Scenario) -> str:
    space = getattr(policy, "action_space", None)
    if isinstance(space, spaces.MultiDiscrete):
        return "roles"
    if isinstance(space, spaces.Box):
        return "power" if space.shape == (scenario.num_devices,) else "schedule"
    return getattr(policy, "action_mode", scenario.action_mode)


def _is_import_path(text: str) -> bool:
    return ":" in text and text not in POLICY_NAMES and not Path(text).exists()


def _import(path: str) -> Any:
    """``module:name`` or ``file.py:name``. A module in the working folder is found too."""
    source, _, name = path.rpartition(":")
    file = Path(source if source.endswith(".py") else f"{source}.py")
    folder = str(file.parent.resolve())
    is_added = folder not in sys.path
    if is_added:  # For the modules beside it.
        sys.path.append(folder)
    try:
        # By its file where possible: a user's train.py or agents.py is not our package.
        module = _load_file(file) if file.is_file() else importlib.import_module(source)
        return getattr(module, name)
    except Exception as error:
        raise ValueError(f"cannot load policy {path!r}: {type(error).__name__}: {error}") from error
    finally:
        # Workers inherit the path, and in an editable install such a file would hide our package.
        if is_added and any(Path(folder, f"{ours}.py").exists() for ours in ("train", "agents")):
            sys.path.remove(folder)


def _load_file(file: Path) -> Any:
    name = f"_policy_{file.stem}_{abs(hash(file.resolve()))}"
    if name not in sys.modules:
        spec: Any = importlib.util.spec_from_file_location(name, file)
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
