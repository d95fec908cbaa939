"""The env as training sees it: shaped rewards, an agent's own choices, and mixed scenarios."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from agents.learning.network import Agent
from agents.policy import file_times_s, scenario_of
from d2d_env.runtime.arrays import Array, Floats, Info
from d2d_env.spaces import Space
from d2d_env.views.observations import as_batch, for_planning
from d2d_env.views.shaping import Shaper


class ShapedRewards(VecEnvWrapper):
    """``shape_reward`` around an SB3 ``VecEnv``."""

    def reset(self) -> VecEnvObs:
        obs: Any = self.venv.reset()
        self._shaper = Shaper(obs, file_times_s(self.venv))
        return obs

    def step_wait(self) -> VecEnvStepReturn:
        obs: Any
        obs, rewards, ended, infos = self.venv.step_wait()
        last = {env: infos[env]["terminal_observation"] for env in ended.nonzero()[0].tolist()}
        return obs, self._shaper.rewards(obs, rewards, last).astype(np.float32), ended, infos


class InFileTimes(VecEnvWrapper):
    """Rewards in units of B/W, so that scenarios of any file size can share a critic."""

    def reset(self) -> VecEnvObs:
        self._file_times_s = file_times_s(self.venv)
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        obs, rewards, ended, infos = self.venv.step_wait()
        return obs, (rewards / self._file_times_s).astype(np.float32), ended, infos


class AgentView(VecEnvWrapper):
    """Shows an agent its graph and takes its choices. For ``ppo-search``, ``search`` runs here."""

    def __init__(self, venv: VecEnv, agent: Agent) -> None:
        self._agent, self._scenario = agent, scenario_of(venv).constants()
        boxes = _boxes(self._describe(venv.reset()))
        super().__init__(venv, boxes, agent.choice_space(self._scenario.num_devices))

    def reset(self) -> VecEnvObs:
        return self._describe(self.venv.reset())

    def step_async(self, actions: Floats) -> None:
        self.venv.step_async(
            self._agent.to_actions(actions, self._obs, self._graph, self._scenario)
        )

    def step_wait(self) -> VecEnvStepReturn:
        obs, rewards, ended, infos = self.venv.step_wait()
        for env in _truncated(ended, infos):  # SB3 asks for the value of these.
            last = for_planning(as_batch(infos[env]["terminal_observation"]), self._scenario)
            infos[env]["terminal_observation"] = _first(self._agent.describe(last, self._scenario))
        return self._describe(obs), rewards, ended, infos

    def _describe(self, obs: Any) -> dict[str, Array]:
        self._obs = for_planning(obs, self._scenario)
        self._graph = self._agent.describe(self._obs, self._scenario)
        return self._graph


class Padded(VecEnvWrapper):
    """An ``AgentView`` with room for more devices, so that several sizes can share a batch."""

    def __init__(self, venv: Any, choices: Space, num_devices: int) -> None:
        self._size = venv.action_space.shape[0]
        self._more = num_devices - venv.action_space.shape[0]
        graph = self._padded(venv.reset())
        super().__init__(venv, _boxes(graph), choices)

    def reset(self) -> VecEnvObs:
        return self._padded(self.venv.reset())

    def step_async(self, actions: Floats) -> None:
        self.venv.step_async(actions[:, : self._size])

    def step_wait(self) -> VecEnvStepReturn:
        graph, rewards, ended, infos = self.venv.step_wait()
        for env in _truncated(ended, infos):
            last = self._padded(as_batch(infos[env]["terminal_observation"]))
            infos[env]["terminal_observation"] = _first(last)
        return self._padded(graph), rewards, ended, infos

    def _padded(self, graph: Any) -> dict[str, Array]:
        none, more = (0, 0), (0, self._more)
        padded = {k: np.pad(v, (none, more, none)) for k, v in graph.items() if k != "edges"}
        padded["edges"] = np.pad(graph["edges"], (none, none, more, more))
        return padded | {"size": np.full((len(graph["nodes"]), 1), self._size, np.float32)}


class Mixture(VecEnvWrapper):
    """Several batches with the same spaces, side by side."""

    def __init__(self, parts: Sequence[VecEnv]) -> None:
        super().__init__(parts[0])
        self._parts = parts
        self._starts = np.cumsum([0] + [part.num_envs for part in parts]).tolist()
        self.num_envs = self._starts.pop()

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        return [
            given
            for part, start in zip(self._parts, self._starts, strict=True)
            for given in part.seed(None if seed is None else seed + start)
        ]

    def reset(self) -> VecEnvObs:
        return _joined([part.reset() for part in self._parts])

    def step_async(self, actions: Floats) -> None:
        for part, share in zip(self._parts, np.split(actions, self._starts[1:]), strict=True):
            part.step_async(share)

    def step_wait(self) -> VecEnvStepReturn:
        obs, rewards, ended, infos = zip(*(part.step_wait() for part in self._parts), strict=True)
        all_infos = [info for of_part in infos for info in of_part]
        return _joined(obs), np.concatenate(rewards), np.concatenate(ended), all_infos


def _truncated(ended: Array, infos: list[Info]) -> list[int]:
    return [env for env in ended.nonzero()[0].tolist() if infos[env]["TimeLimit.truncated"]]


def _boxes(graph: Mapping[str, Array]) -> spaces.Dict:
    return spaces.Dict(
        {k: spaces.Box(-np.inf, np.inf, batch.shape[1:]) for k, batch in graph.items()}
    )


def _first(graph: Mapping[str, Array]) -> dict[str, Array]:
    return {key: batch[0] for key, batch in graph.items()}


def _joined(batches: Sequence[Any]) -> dict[str, Array]:
    return {key: np.concatenate([batch[key] for batch in batches]) for key in batches[0]}
