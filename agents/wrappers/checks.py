"""Which of the wrappers around an env change what a policy sees or does.

A class does not tell, so a copy of each unknown wrapper is tried on a spare env. Unless that shows
it to be harmless, it counts as altering: so also if it draws random numbers, or cannot be tried.
"""

import copy
import functools
import itertools
import pickle
import random
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import SyncVectorEnv, VectorEnv, VectorWrapper
from numpy.typing import ArrayLike

from d2d_env import Scenario
from d2d_env.env import D2DEnv
from d2d_env.faces.single import SingleEnv
from d2d_env.spaces import AnyEnv, GymEnv, GymWrapper, Reset, Step
from d2d_env.turns import TurnsEnv

SpareEnv = Callable[[], GymEnv]  # Makes a single env like the innermost layer of a stack.

TRIAL_STEPS = 48
# They only watch, and trying them out would write to their files.
_WATCHERS = (
    "gymnasium.wrappers.common",
    "gymnasium.wrappers.rendering",
    "gymnasium.wrappers.vector.common",
    "gymnasium.wrappers.vector.rendering",
    "minari.",
    f"{__name__.removesuffix('wrappers.checks')}adapters.recorder",
    "stable_baselines3.common.monitor",
    "stable_baselines3.common.vec_env.vec_monitor",
    "stable_baselines3.common.vec_env.vec_video_recorder",
)
_HARMLESS = ("Monitor", "ClipAction", "ShapedReward", "Shortlist")


def is_sb3_env(env: AnyEnv) -> bool:
    return hasattr(env, "env_is_wrapped") and not isinstance(env, gymnasium.Env)


def layers(env: AnyEnv) -> Iterator[AnyEnv]:
    """Each wrapper from the outermost in, and the bare env. Of a batch, only its first env."""
    while env is not None:
        yield env
        own = vars(env)
        inner = [own.get(name) for name in ("venv", "env", "aec_env")] + [*own.get("envs", ())]
        env = next((one for one in inner if one is not None), None)


def altering_wrappers(stack: Iterable[AnyEnv], spare: SpareEnv) -> list[AnyEnv]:
    """The layers of a stack, but for its innermost, that change observations or actions."""
    return [
        wrapper
        for wrapper, inner in itertools.pairwise(stack)
        if "envs" not in vars(wrapper) and _alters(wrapper, inner, spare)
    ]


def spare_like(bare: SingleEnv) -> SpareEnv:
    return functools.partial(type(bare), bare.scenario)


def copy_around(wrapper: AnyEnv, inner: AnyEnv, stand_in: AnyEnv) -> AnyEnv:
    """A copy of a wrapper, in which ``stand_in`` takes the place of ``inner``."""
    # SB3's wrappers cannot be copied whole, nor can their index of names.
    twin, index = object.__new__(type(wrapper)), vars(wrapper).get("class_attributes")
    substitutes = {id(inner): stand_in, id(wrapper): twin, id(index): index}
    vars(twin).update(copy.deepcopy(vars(wrapper), substitutes))
    return twin


def hidden_wrappers(env: AnyEnv) -> list[str]:
    """The altering wrappers of envs in worker processes, of which only the names can be had."""
    *_, pool = layers(env)
    if not hasattr(pool, "processes"):
        return []
    text = (pool.env_method if is_sb3_env(pool) else pool.call)("__str__")[0]
    names = [name for name in re.findall(r"<(\w+)(?=<\w+[< ])", text) if name not in _HARMLESS]
    known = {name: getattr(gymnasium.wrappers, name, None) for name in names}
    return [
        name
        for name, kind in known.items()
        if not kind or not (kind.__module__.startswith(_WATCHERS) or "reward" in kind.__module__)
    ]


def _alters(wrapper: AnyEnv, inner: AnyEnv, spare: SpareEnv) -> bool:
    if type(wrapper).__module__.startswith(_WATCHERS):
        return False
    if isinstance(wrapper, gymnasium.RewardWrapper):
        return False
    if hasattr(wrapper, "norm_obs"):  # VecNormalize, which a copy strips of its env.
        return bool(wrapper.norm_obs)
    if wrapper.observation_space != inner.observation_space:
        return True
    if wrapper.action_space.shape != inner.action_space.shape:
        return True
    try:
        return _differs_in_trial(wrapper, inner, spare)
    except Exception:
        return True


class _Spy(GymWrapper):
    """Stands in for all that lies within a wrapper, and notes what passes."""

    def __init__(self, env: GymEnv) -> None:
        super().__init__(env)
        self.action: object = None
        self.obs: object = None
        self.steps, self.generator = 0, np.random.default_rng(0)

    @property  # type: ignore[misc]
    def np_random(self) -> np.random.Generator:
        return self.generator

    def reset(self, *, seed: int | None = None, options: dict[str, object] | None = None) -> Reset:
        obs, info = self.env.reset(seed=0, options=options)
        self.obs = copy.deepcopy(obs)
        return obs, info

    def step(self, action: ArrayLike) -> Step:
        obs, reward, terminated, truncated, info = self.env.step(action)
        self.action, self.obs, self.steps = *copy.deepcopy((action, obs)), self.steps + 1
        return self.reset()[0] if terminated or truncated else obs, reward, False, False, info


def _differs_in_trial(wrapper: AnyEnv, inner: AnyEnv, spare: SpareEnv) -> bool:
    count = getattr(inner, "num_envs", 1)
    spies = [_Spy(spare()) for _ in range(count)]
    makers: list[AnyEnv] = [lambda spy=spy: spy for spy in spies]
    stand_in: AnyEnv = spies[0]
    if is_sb3_env(inner):
        from agents.learning.sb3.vec_env import DummyVecEnv

        stand_in = DummyVecEnv(makers)
    elif isinstance(inner, VectorEnv | VectorWrapper):
        stand_in = SyncVectorEnv(makers)
    trial, spy = copy_around(wrapper, inner, stand_in), spies[0]
    space = copy.deepcopy(spy.action_space)
    space.seed(0)
    generators = _states_of_generators(trial, spy)
    trial.reset()
    for step in range(TRIAL_STEPS):
        action = space.sample()
        obs = trial.step(np.array(action) if stand_in is spy else np.stack([action] * count))[0]
        is_passed = spy.steps == step + 1 and _same(action, spy.action, False)
        if not (is_passed and _same(obs, spy.obs, stand_in is not spy)):
            return True
    return _states_of_generators(trial, spy) != generators


def _states_of_generators(wrapper: AnyEnv, spy: _Spy) -> bytes:
    """The state of every generator. A wrapper that draws may strike too seldom for a trial."""
    kinds = np.random.Generator, np.random.RandomState, random.Random
    own = [value for value in vars(wrapper).values() if isinstance(value, kinds)]
    torch = sys.modules.get("torch")
    shared = random.getstate(), np.random.get_state(), torch and torch.get_rng_state().numpy()  # noqa: NPY002
    return pickle.dumps([own, spy.generator, shared])


def _same(found: Any, expected: Any, is_batch: bool) -> bool:
    if isinstance(expected, Mapping):
        return all(key in found and _same(found[key], expected[key], is_batch) for key in expected)
    return np.array_equal(found[0] if is_batch else found, expected)


def single_like(env: AnyEnv) -> SingleEnv | None:
    """A bare single env of the same face and scenario, or None if ``env`` is none of ours."""
    *_, inner = layers(env)
    if hasattr(inner, "get_attr"):
        if is_sb3_env(inner) and not inner.has_attr("scenario"):
            return None
        scenario = inner.get_attr("scenario")[0]
        is_turns = inner.get_attr("metadata")[0].get("by_turns")
    else:
        scenario = getattr(inner, "scenario", None)
        is_turns = getattr(inner, "metadata", {}).get("by_turns")
    if not isinstance(scenario, Scenario):
        return None
    return TurnsEnv(scenario) if is_turns else D2DEnv(scenario)


def require_playable(name: str, env: AnyEnv) -> None:
    """Raise unless a reference policy's actions, from what ``env`` shows, mean the same in it."""
    if (bare := single_like(env)) is None:
        return
    instead = f"to compare with {name}, use agents.compare, or play it on an env of its own"
    if isinstance(bare, TurnsEnv) or bare.scenario.action_mode != "schedule":
        face = (
            "by turns" if isinstance(bare, TurnsEnv) else f"in mode {bare.scenario.action_mode!r}"
        )
        raise ValueError(
            f'{name} acts in CLNC-D2D-v0 with action_mode="schedule", and this env is played '
            f"{face}; {instead}. For the policy alone, pass env.unwrapped.scenario"
        )
    altering = altering_wrappers(layers(env), spare_like(bare))
    found = [type(one).__name__ for one in altering] + hidden_wrappers(env)
    if found:
        raise ValueError(
            f"{name} needs the env's own observations and actions, which {' and '.join(found)} "
            f"may change; {instead}, without that wrapper"
        )
