"""The many forms in which a user may name a policy, brought into one."""

import contextlib
import inspect
import os
from collections.abc import Iterable, Mapping
from typing import Any

from agents.adapters.adapt import Adapted
from agents.adapters.loading import is_import_path, load_policy
from agents.adapters.recorder import Watcher
from agents.adapters.rollout import Rollout, seeded_globally
from agents.policy import Policy
from agents.registry import POLICY_NAMES, make_policy, split_options
from d2d_env import Scenario
from d2d_env.env import D2DEnv

REFERENCE = "clnc"


class PolicyError(RuntimeError):
    """A policy raised, or gave a bad action. The message names it and the seed."""


class LabelledPolicy:
    """A labelled policy: a name, a run folder, ``module:name``, a ``Policy`` class, anything
    with SB3's ``predict``, a function from an observation to an action, or ``adapt``'s result."""

    def __init__(self, label: str, given: Any, scenario: Scenario) -> None:
        self.label = label
        self._is_built_in = isinstance(given, str) and split_options(given)[0] in POLICY_NAMES
        try:
            given = _resolved(given, scenario)
        except SystemExit as stop:
            raise PolicyError(f"policy {label!r} called exit({stop}) while it was made") from stop
        self._is_adapted = isinstance(given, Adapted)
        adapted = given if isinstance(given, Adapted) else Adapted(given, None, True, None)
        model = self._model = adapted.model
        if isinstance(model, type) or not (hasattr(model, "predict") or callable(model)):
            raise ValueError(
                f"policy {label!r} must be a function of the observation, a subclass of "
                f"agents.Policy, or an object with predict(); got {model!r}"
            )
        if isinstance(model, Policy) and model.scenario != scenario.replace(
            action_mode=model.scenario.action_mode
        ):
            raise ValueError(f"policy {label!r} was made for another scenario; pass its own")
        try:
            self._rollout = Rollout(adapted, scenario)
        except ValueError as error:
            raise ValueError(f"policy {label!r}: {error}") from error
        self.env = self._rollout.bare
        self.scenario: Scenario = self.env.scenario

    def load_kernels(self, seed: int) -> None:
        """Play one slot of a built-in policy. A user's is never called outside its episodes."""
        if self._is_built_in:
            env = D2DEnv(self.scenario)
            env.step(self._model.predict(env.reset(seed=seed)[0])[0])

    def play(self, seed: int, watch: Watcher, seed_globally: bool = False) -> float:
        """Play the episode of this seed. Return the seconds spent on decisions."""
        is_seeded = self._is_adapted or (seed_globally and not self._is_built_in)
        seeding = seeded_globally(seed, self._model) if is_seeded else contextlib.nullcontext()
        try:
            with seeding:
                return self._rollout.play(seed, watch)
        except (Exception, SystemExit) as error:
            raise PolicyError(
                f"policy {self.label!r} failed on seed {seed}: {type(error).__name__}: {error}"
            ) from error


def _resolved(given: Any, scenario: Scenario) -> Any:
    options: dict[str, Any] = {}
    if isinstance(given, str):
        given, options = split_options(given)
        given = load_policy(given) if is_import_path(given) else given
    if isinstance(given, str | os.PathLike):
        return make_policy(given, scenario, **options)
    if isinstance(given, type) and issubclass(given, Policy):
        try:
            inspect.signature(given).bind(scenario, **options)
        except TypeError as error:
            raise ValueError(f"{given.__name__} cannot be made: {error}") from None
        return given(scenario, **options)
    if options:
        raise ValueError(
            f"options such as {min(options)} are for names, folders and Policy classes"
        )
    return given


def labelled(policies: Any, reference: str = REFERENCE) -> dict[str, Any]:
    """One policy, several, or a mapping from labels, as a mapping that includes the reference."""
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
    if reference not in by_label and split_options(str(reference))[0] not in POLICY_NAMES:
        raise ValueError(
            f"the reference must be a policy's name or one of the labels, {', '.join(by_label)}; "
            f"got {reference!r}"
        )
    return by_label if reference in by_label else {reference: reference, **by_label}


def _label(policy: Any) -> str:
    if isinstance(policy, str | os.PathLike):
        return str(policy)
    return getattr(policy, "__name__", type(policy).__name__)
