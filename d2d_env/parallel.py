"""One agent per device, as a PettingZoo ``ParallelEnv``."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from d2d_env.env import D2DEnv
from d2d_env.radio.rates import rate_rules
from d2d_env.runtime.arrays import Array, Info, plain
from d2d_env.runtime.extras import require_extra
from d2d_env.runtime.limits import MAX_CAPACITY
from d2d_env.scenario import Scenario
from d2d_env.scenario_files import ScenarioSource, load_scenario
from d2d_env.spaces import ROLE_LEVELS, Space, full_observation_space
from d2d_env.views.local_features import feature_count, local_features
from d2d_env.views.observations import as_batch, for_planning
from d2d_env.views.shaping import remaining_and_initial_need, shaped_shares, shared_by_waiting

require_extra("multiagent", "parallel_env")

from pettingzoo import ParallelEnv  # noqa: E402

_WRAPPERS_STREAM = 2
_FURTHER = ("wants", "missed", "erasure_probability")
_REWARDS = ("plain", "shaped", "own")


def parallel_env(
    scenario: ScenarioSource = None,
    render_mode: str | None = None,
    reward: str = "plain",
    *,
    sensing: bool = False,
    uniform_info: bool = False,
    **arguments: object,
) -> "D2DParallelEnv":
    """``CLNC-D2D-v0`` in the mode ``"roles"``, with each device choosing its own role at once.

    Action:
        Roles 0 to 4 listen with priority ¼ to 4, and 5 to 12 transmit at 1 to 1/128 of full power.
        The env still picks the XORs and the common rate, and for that it knows everything.

    Observation:
        74 numbers within ±2, for any N and F: the device's own cache and links, and what it reads
        in three rounds of messages, from five neighbours each. ``state()`` has the whole picture.
        ``sensing=True`` adds three numbers on the summed power of all higher bidders.

    Reward:
        The team's, and the same for all: minus the slot's duration or, with ``reward="shaped"``,
        that of ``agents.shape_reward``. With ``reward="own"``, each gets its own share of the
        shaped one.

    ## Start and end
    A seed gives the network that it gives ``CLNC-D2D-v0``. A device that has everything stays,
    since it can still send, so all agents end together.

    Info:
        ``own_reward`` is the device's share of the team's, ``served_by`` its sender or -1,
        ``served`` its number of listeners, and ``elapsed_s`` the clock. Termination adds
        ``completion_time_s``. With ``uniform_info``, ``reset`` and every step give all of these
        keys.
    """
    roles = load_scenario(scenario, **{"action_mode": "roles"} | arguments)
    if roles.action_mode != "roles":
        raise ValueError(f'parallel_env acts in action_mode "roles"; got {roles.action_mode!r}')
    env = D2DEnv(roles, render_mode)
    env._may_advise = False  # The advice is for one learner that plays all devices.
    return D2DParallelEnv(env, reward, sensing, uniform_info)


class D2DParallelEnv(ParallelEnv[str, Array, Any]):
    metadata = D2DEnv.metadata | {"name": "clnc_d2d_parallel_v0", "is_parallelizable": True}

    def __init__(
        self, env: Any, reward: str = "plain", sensing: bool = False, uniform_info: bool = False
    ) -> None:
        if reward not in _REWARDS:
            raise ValueError(f"reward must be one of {', '.join(_REWARDS)}; got {reward!r}")
        self.env, self.render_mode, self._reward = env, env.render_mode, reward
        self._senses, self._has_uniform_info = bool(sensing), uniform_info
        devices, files = self.scenario.num_devices, self.scenario.num_files
        self.possible_agents = [f"device_{device}" for device in range(devices)]
        self.agents: list[str] = []
        self._generator: np.random.Generator | None = None
        box, discrete = gymnasium.spaces.Box, gymnasium.spaces.Discrete
        self.observation_spaces = {
            name: box(-2, 2, (feature_count(sensing),)) for name in self.possible_agents
        }
        self.action_spaces = {name: discrete(len(ROLE_LEVELS)) for name in self.possible_agents}
        whole = full_observation_space(self.scenario)
        further = sum(
            gymnasium.spaces.flatdim(whole[key]) for key in _FURTHER if key in whole.spaces
        )
        self.state_space = box(0, 1, (devices * (files + 2 * devices + 1) + further,))

    @property
    def scenario(self) -> Scenario:
        return self.env.unwrapped.scenario

    @property
    def np_random(self) -> np.random.Generator:
        """A generator for wrappers. It follows from the seed, and moves no later network."""
        if self._generator is None:
            self._generator = np.random.default_rng()
        return self._generator

    def observation_space(self, agent: str) -> Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, object] | None = None) -> Any:
        """Start an episode.

        ``options`` are scenario arguments that keep N and F, and stay until changed again.
        """
        self._obs, _ = self.env.reset(seed=seed, options=options)
        self._initial_need = remaining_and_initial_need(self._obs)[1]
        self._rules = plain(rate_rules(self.scenario))
        self.agents = list(self.possible_agents)
        if seed is not None:
            self._generator = np.random.default_rng([seed, _WRAPPERS_STREAM])
        return self._observe(), {name: self._blank_info() for name in self.agents}

    def _blank_info(self) -> Info:
        times = {"elapsed_s": 0.0, "completion_time_s": 0.0}
        return (
            {"own_reward": 0.0, "served_by": -1, "served": 0, **times}
            if self._has_uniform_info
            else {}
        )

    def step(self, actions: Mapping[str, Any]) -> Any:
        if not (agents := self.agents):
            raise ResetNeeded("no episode is running; call reset() before step()")
        if odd := actions.keys() ^ set(agents):
            raise ValueError(f"give one action for each agent; missing or unknown: {sorted(odd)}")
        before = self._obs
        self._obs, reward, terminated, truncated, slot = self.env.step([actions[a] for a in agents])
        if self._reward != "plain":
            file_times = -reward / self.scenario.file_time_s
            shares = shaped_shares(before, self._obs, file_times, self._initial_need)
            reward = float(shares.sum())
        else:  # The time is charged to those who were still waiting.
            shares = shared_by_waiting(reward, before)
        served_by = slot["served_by"]
        served = np.bincount(served_by[served_by >= 0], minlength=len(agents))
        clock = {key: slot[key] for key in ("elapsed_s", "completion_time_s") if key in slot}
        rows = zip(agents, shares.tolist(), served_by.tolist(), served.tolist(), strict=True)
        infos = {
            name: self._blank_info()
            | {"own_reward": share, "served_by": sender, "served": count, **clock}
            for name, share, sender, count in rows
        }
        self.agents = [] if terminated or truncated else agents
        rewards = {a: infos[a]["own_reward"] if self._reward == "own" else reward for a in agents}
        flags = (dict.fromkeys(agents, value) for value in (terminated, truncated))
        return self._observe(), rewards, *flags, infos

    def _observe(self) -> dict[str, Array]:
        batch = as_batch(for_planning(self._obs, self.scenario))
        features = local_features(batch, self.scenario, self._rules, self._senses)[0]
        return dict(zip(self.possible_agents, features, strict=True))

    def state(self) -> Array:
        """The whole picture as one vector, for a central critic.

        It has ``has``, both capacities over 32, the initial wants over F, and any further entries
        of the observation.
        """
        obs = self.env.unwrapped.full_observation()
        capacities = (obs[key] / MAX_CAPACITY for key in ("capacity", "mean_capacity"))
        parts = obs["has"], *capacities, obs["initial_wants"] / self.scenario.num_files
        further = (obs[key] for key in _FURTHER if key in obs)
        return np.concatenate([part.ravel() for part in (*parts, *further)], dtype=np.float32)

    def render(self) -> Any:
        return self.env.render()

    def close(self) -> None:
        self.env.close()
