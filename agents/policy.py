"""What all policies share: Stable-Baselines3's ``predict``."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from agents.episode_tracker import EpisodeState, EpisodeTracker, TrackedEpisode
from d2d_env import Scenario, Schedule
from d2d_env.runtime.arrays import Array, Floats, Observation
from d2d_env.runtime.copies import CopiedWhole, Packed
from d2d_env.runtime.jit import kernel
from d2d_env.views.observations import check_observation, for_planning, unbatch


class _HasEnv(Protocol):
    """Any single, vector or SB3 env."""

    @property
    def unwrapped(self) -> object: ...


EnvOrScenario = Scenario | _HasEnv
Priorities = Callable[[Observation, Scenario], Array]

_POLICY_STREAM = 1  # Keeps a policy's draws apart from those of an env with the same seed.


class Interface(NamedTuple):
    """A learners' interface, such as ``"ranked"``, with options such as its size."""

    face: str
    options: Mapping[str, object]


class EpisodeSeed(int):
    """The seed that a comparison gives ``set_random_seed``.

    It differs from the env's seed, with which a planner's own simulator would meet the true
    channel. But it starts the same ``Policy.rng``.
    """

    stream: Any

    def __new__(cls, env_seed: int) -> Self:
        hashed = np.random.SeedSequence([env_seed, _POLICY_STREAM, 1]).generate_state(1)[0]
        seed = super().__new__(cls, int(hashed) | 2**31)
        seed.stream = np.random.default_rng([env_seed, _POLICY_STREAM]).bit_generator.state
        return seed

    def __reduce__(self) -> tuple[object, ...]:
        return int, (int(self),)


class Policy(ABC):
    """A scheduler. It sees an observation and ``self.scenario``, and draws from ``self.rng``.

    Args:
        env: A scenario, or any single, vector or SB3 env to take the scenario from.
        seed: Of ``self.rng``. A comparison plays each episode with a fresh copy, seeded anew.

    Attributes:
        grid: For each keyword argument of ``__init__`` that ``tune=True`` may set, values to try.

    Example:
        >>> class Lottery(Policy):
        ...     def act(self, obs):
        ...         schedule = Schedule.idle(*obs["has"].shape)
        ...         schedule.power[self.rng.integers(self.scenario.num_devices)] = 1
        ...         return schedule
        >>> compare([Lottery], "tiny", episodes=5, progress=False).summaries["Lottery"].episodes
        5
    """

    action_mode = "schedule"
    grid: ClassVar[Mapping[str, Sequence[object]]] = {}

    def __init__(self, env: EnvOrScenario, *, seed: int | None = None) -> None:
        self.scenario = scenario_of(env).constants()
        self.set_random_seed(seed)

    @abstractmethod
    def act(self, obs: Observation) -> Floats | Schedule:
        """Decide on one slot. This is the method to write.

        Args:
            obs: One observation of ``CLNC-D2D-v0``.

        Returns:
            A ``Schedule``, or its action vector of N + N·F + 2 entries.
        """

    def set_random_seed(self, seed: int | None = None) -> None:
        """Start ``self.rng`` anew.

        Args:
            seed: None is a random one.
        """
        self.rng = np.random.default_rng(None if seed is None else [seed, _POLICY_STREAM])
        if isinstance(seed, EpisodeSeed):
            self.rng.bit_generator.state = seed.stream

    def predict(
        self,
        observation: Observation,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Floats, Any]:
        """Decide as ``act`` does, in the form of Stable-Baselines3 and also for a batch.

        Args:
            observation: One, or a batch whose arrays have the env as their first axis.
            state: It is handed back as it is.
            episode_start: It is not used.
            deterministic: It is not used, since a scheme has one way to act.

        Returns:
            The action, with a row for each env of a batch, and ``state``.

        Raises:
            ValueError: If the shapes of a batch disagree.
        """
        if observation["has"].ndim == 3:
            check_observation(observation, batch=True)
            return np.stack(self._predict_each(unbatch(observation))), state
        return np.asarray(self.act(observation)), state

    def _predict_each(self, observations: list[Observation]) -> list[Array]:
        return [self.predict(one)[0] for one in observations]


class ReferencePolicy(CopiedWhole, Policy):
    """The base of our own policies, whose kernels must never meet a wrong shape."""

    _row = 0  # Of the batch, while its envs are decided one by one.
    _episode: TrackedEpisode | None = None  # The one being decided, once its state was asked for.
    made_as: tuple[str, Mapping[str, object]] | None = None  # What ``make_policy`` was given.

    def set_random_seed(self, seed: int | None = None) -> None:
        super().set_random_seed(seed)
        vars(self).pop("_tracker", None)

    def __setstate__(self, state: Packed | dict[str, object]) -> None:
        """Restore a pickle, in which earlier releases have other names for two attributes."""
        super().__setstate__(state)
        for old, new in (("_notebook", "_tracker"), ("_page", "_episode")):
            if old in vars(self):
                vars(self)[new] = vars(self).pop(old)

    @functools.cached_property
    def _tracker(self) -> EpisodeTracker:
        return EpisodeTracker()

    @property
    def has_time_left(self) -> bool:
        """Whether it decides by a user's estimate, and so is the user's own policy."""
        return self.made_as is not None and "time_left" in self.made_as[1]

    def interface(self) -> Interface | None:
        """The learners' interface that it decides through, if any."""
        return None

    def _predict_each(self, observations: list[Observation]) -> list[Array]:
        actions = []
        for row, obs in enumerate(observations):
            self._row = row
            actions.append(self.predict(obs)[0])
        self._row = 0
        return actions

    def _episode_state(self, obs: Observation) -> EpisodeState:
        """What the policy keeps of the episode that it is deciding on."""
        if self._episode is None:
            self._episode = self._tracker.episode_of(obs, self.scenario, self._row)
        return self._episode.state

    def act(self, obs: Observation) -> Floats | Schedule:
        action = self.decide(self.begin_decision(obs))
        if self._episode is not None:
            self.end_decision(obs, action := np.asarray(action))
        return action

    def begin_decision(self, obs: Observation) -> Observation:
        """The observation to decide on, with what the policy makes of the channel."""
        check_observation(obs)
        self._episode = None
        return self._informed(obs)

    def _informed(self, obs: Observation) -> Observation:
        return for_planning(obs, self.scenario)

    def end_decision(self, obs: Observation, action: Floats) -> None:
        """Take note of what is sent."""
        if self._episode is not None:
            self._episode.action = action.copy()

    @abstractmethod
    def decide(self, obs: Observation) -> Array | Schedule: ...


def scenario_of(env: object) -> Scenario:
    if isinstance(env, Scenario):
        return env
    inner = getattr(env, "unwrapped", None)
    if isinstance(scenario := getattr(inner, "scenario", None), Scenario):
        return scenario
    if inner is not None and hasattr(inner, "get_attr"):
        return scenario_of(inner.get_attr("scenario")[0])
    raise ValueError(f"expected a CLNC-D2D-v0 env or a Scenario; got {type(env).__name__}")


def file_times_s(envs: Any) -> Floats:
    """B/W of each env of a batch."""
    if hasattr(envs, "get_attr"):
        return np.array([scenario.file_time_s for scenario in envs.get_attr("scenario")])
    return np.array([envs.scenario_of(env).file_time_s for env in range(envs.num_envs)])


def checked_priorities(priorities: ArrayLike, *shape: int) -> Array:
    """A user's priorities, as kernels take them: N numbers or, given N and F, also a matrix."""
    values = np.ascontiguousarray(priorities, np.float64)
    if values.shape not in (shape[:1], shape) or not _all_weights(values.ravel()):
        matrix = f", or a matrix of shape {shape}" if shape[1:] else ""
        raise ValueError(
            f"priorities must be {shape[0]} finite numbers from 0{matrix}; got {values}"
        )
    return values


@kernel
def _all_weights(values: Floats) -> bool:
    valid = True
    for value in values:
        valid &= 0 <= value < np.inf
    return valid
