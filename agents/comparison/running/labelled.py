"""The many forms in which a user may name a policy, brought into one."""

import contextlib
import inspect
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from agents.adapters.adapt import Adapted, Model
from agents.adapters.cures import cure_for_estimate, refuse_rllib_module
from agents.adapters.env_matching import load_kernels_of
from agents.adapters.generators import seeded_globally
from agents.adapters.loading import is_import_path, load_policy
from agents.adapters.own_policies import built
from agents.adapters.recorder import Watcher
from agents.adapters.rollout import Rollout
from agents.policy import Policy, ReferencePolicy
from agents.registry import did_you_mean, in_lower_case, is_built_in, make_policy, split_options
from agents.scheduling.rate_aware import RateAware
from d2d_env import Scenario
from d2d_env.arguments.fields import Unsaid
from d2d_env.arguments.networks import NetworkError
from d2d_env.env import D2DEnv

REFERENCE = "clnc"
USUAL_REFERENCE = Unsaid(REFERENCE)  # Tells one that was left out from one that was given.
# A policy in any of the forms that ``LabelledPolicy`` takes, several, or a mapping from labels.
Policies = Any
Methods = dict[str, list[Model]]  # For each label, its training runs, or its one policy.


class PolicyError(RuntimeError):
    """A policy raised, or gave a bad action. The message names it and the seed."""


class LabelledPolicy:
    """A policy with its label, ready to play on one scenario.

    It is given as a name, a run folder, ``module:name``, a ``Policy`` class, anything with SB3's
    ``predict``, a function from an observation to an action, or the result of ``adapt``.

    Attributes:
        options: Those that it was made with here, whether given or tuned.
        made_for: The scenario of a policy with ``time_left``, which is made again for this one.
    """

    def __init__(
        self,
        label: str,
        given: Model,
        scenario: Scenario,
        run: int = 0,
        options: Mapping[str, object] | None = None,
    ) -> None:
        self.label, self.run, self.given = label, run, given
        self._is_built_in, self._is_loaded = is_built_in(given), False
        try:
            given, self._fixed, self.made_for = _resolved(
                given, scenario.constants(), options or {}
            )
        except SystemExit as stop:
            raise PolicyError(f"policy {label!r} called exit({stop}) while it was made") from stop
        self.options = {**(options or {}), **(self._fixed or {})}
        self._is_adapted = isinstance(given, Adapted)
        adapted = given if isinstance(given, Adapted) else Adapted(given, None, True, None)
        model = self.model = adapted.model
        if isinstance(model, type) or not (hasattr(model, "predict") or callable(model)):
            raise ValueError(
                f"policy {label!r} must be a function of the observation, a subclass of "
                f"agents.Policy, or an object with predict(); got {model!r}"
            )
        if isinstance(model, Policy) and model.scenario != scenario.replace(
            action_mode=model.scenario.action_mode, num_candidates=model.scenario.num_candidates
        ):
            raise ValueError(f"policy {label!r} was made for another scenario; pass its own")
        try:
            refuse_rllib_module(model)
            self._rollout = Rollout(adapted, scenario)
        except ValueError as error:
            raise ValueError(f"policy {label!r}: {error}") from error
        self.env, self.is_per_device = self._rollout.bare, self._rollout.is_per_device
        self.scenario: Scenario = self.env.scenario
        own = model.interface() if isinstance(model, ReferencePolicy) else None
        self.interface = own or self._rollout.interface

    @property
    def is_ready_made(self) -> bool:
        """Whether it came as an object, which cannot be made again with other options."""
        return self._fixed is None

    @property
    def grid(self) -> dict[str, Sequence[object]]:
        """The options that are left to tune here."""
        if self.is_ready_made:
            return {}
        idle = self.model.idle_options() if isinstance(self.model, RateAware) else ()
        grid = declared_grid(self.model)
        if not isinstance(grid, Mapping) or not all(map(_is_entry, grid.items())):
            raise ValueError(
                f"the grid of {self.label!r} must map each option's name to a list of values, as "
                f'in {{"threshold": [0.1, 0.5]}}; got {grid!r:.80}'
            )
        return {
            name: values
            for name, values in grid.items()
            if name not in (*(self._fixed or ()), *idle)
        }

    def load_kernels(self, seed: int) -> None:
        """Play one slot of a built-in policy, or of the interface of a user's.

        The user's policy itself is never called for this.
        """
        if self._is_loaded:
            return
        self._is_loaded = True
        with contextlib.suppress(NetworkError):  # The episode itself will tell.
            if self._is_built_in:
                env = D2DEnv(self.scenario)
                env.step(self.model.predict(env.reset(seed=seed)[0])[0])
            else:
                load_kernels_of(self.interface, self.scenario, seed)

    def play(self, seed: int, watch: Watcher, seed_globally: bool = False) -> float:
        """Play the episode of this seed. Return the seconds spent on decisions."""
        is_seeded = self._is_adapted or (seed_globally and not self._is_built_in)
        seeding = seeded_globally(seed, self.model) if is_seeded else contextlib.nullcontext()
        try:
            with seeding:
                return self._rollout.play(seed, watch)
        except NetworkError:
            raise
        except (Exception, SystemExit) as error:
            cause = f"{type(error).__name__}: {error}"
            cure = cure_for_estimate(self.model, self.scenario, seed)
            raise PolicyError(
                f"policy {self.label!r} failed on seed {seed}: {cause}{cure}"
            ) from error


def declared_grid(model: Model) -> Any:
    """The grid of a ``Policy``. Any other attribute of this name is the user's own affair."""
    if not isinstance(model, Policy):
        return {}
    own: Any = getattr(model, "grid", None)
    takes = inspect.signature(type(model)).parameters
    takes_any = any(one.kind is one.VAR_KEYWORD for one in takes.values())
    is_grid = isinstance(own, Mapping) and own and all(map(_is_entry, own.items()))
    if is_grid and (takes_any or own.keys() <= takes.keys()):
        return own
    declared = inspect.getattr_static(type(model), "grid")
    return {} if hasattr(declared, "__get__") or declared is None else declared


def _is_entry(entry: tuple[object, object]) -> bool:
    name, values = entry
    is_list = isinstance(values, Collection) and not isinstance(values, str | Mapping)
    return isinstance(name, str) and is_list


def _resolved(
    given: Model, scenario: Scenario, tuned: Mapping[str, object]
) -> tuple[Model, Mapping[str, object] | None, Scenario | None]:
    """The model, the options that its name fixes, and any scenario that it was first made for.

    The options are None for an object that is already made.
    """
    fixed: Mapping[str, object] = {}
    made_for = None
    if isinstance(given, str):
        given, fixed = split_options(given)
        given = load_policy(given) if is_import_path(given) else given
    if isinstance(given, ReferencePolicy) and given.made_as and given.has_time_left:
        made_for = given.scenario
        given, fixed = given.made_as[0], {**given.made_as[1], **fixed}
    options = {**tuned, **fixed}
    if isinstance(given, str | os.PathLike):
        return make_policy(given, scenario, **options), fixed, made_for
    model = built(given, scenario, options)
    return model, None if model is given else fixed, made_for


def run_name(label: str, run: int, count: int) -> str:
    return label if count == 1 else f"{label}[{run}]"


class Run(NamedTuple):
    """A policy as it was given, or one training run of a method."""

    label: str
    number: int
    name: str  # The label and, among several runs, the number.
    given: Model


def each_run(methods: Methods) -> list[Run]:
    return [
        Run(label, number, run_name(label, number, len(runs)), given)
        for label, runs in methods.items()
        for number, given in enumerate(runs)
    ]


def label_among(labels: Collection[str], name: str) -> str:
    """The label that a name means. That of one of our policies may be in any letter case."""
    return name if name in labels or not isinstance(name, str) else in_lower_case(name)


def labelled(policies: Policies, reference: str = REFERENCE) -> Methods:
    """The policies by their labels, with the reference among them."""
    methods = by_label(policies)
    reference = label_among(methods, reference)
    if reference not in methods and not is_built_in(str(reference)):
        raise ValueError(
            f"unknown reference {reference!r}; {did_you_mean(str(reference))}give a policy's name "
            f"or one of the labels, {', '.join(methods)}"
        )
    return methods if reference in methods else {str(reference): [str(reference)], **methods}


def by_label(policies: Policies) -> Methods:
    if isinstance(policies, Mapping):
        pairs = [(str(label), _runs(label, policy)) for label, policy in policies.items()]
    else:
        is_single = isinstance(policies, str) or not isinstance(policies, Iterable)
        listed = map(_spelled, [policies] if is_single else policies)
        pairs = [(_label(policy), [policy]) for policy in listed]
    methods = dict(pairs)
    if len(methods) < len(pairs):
        labels = [label for label, _ in pairs]
        twice = next(label for label in labels if labels.count(label) > 1)
        raise ValueError(
            f"two policies are called {twice!r}; give each its own label, or list the "
            f"training runs of one method under one label, as in {{{twice!r}: [first, second]}}"
        )
    if methods.get(REFERENCE, [REFERENCE]) != [REFERENCE]:
        raise ValueError(f"the label {REFERENCE!r} is kept for the reference; choose another")
    return methods


def _runs(label: object, given: Model) -> list[Model]:
    runs = list(map(_spelled, given if isinstance(given, list | tuple) else [given]))
    if not runs or len({id(one) if not isinstance(one, str) else one for one in runs}) < len(runs):
        raise ValueError(f"the runs of {label!r} must be one or more different policies")
    return runs


def _spelled(given: Model) -> Model:
    return in_lower_case(given) if isinstance(given, str) else given


def _label(policy: Model) -> str:
    if isinstance(policy, str | os.PathLike):
        return str(policy)
    return getattr(policy, "__name__", type(policy).__name__)
