"""``GraphPolicy``: an equivariant policy for SB3's PPO and A2C, with layers that can be swapped."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn
from torch.distributions import Categorical

from agents.learning.features import graph_features
from agents.learning.network import GraphLayers, critic_head, quiet_output, value_by_need
from d2d_env import Scenario
from d2d_env.radio.rates import rate_rules
from d2d_env.runtime.arrays import Array, Floats, Observation, plain
from d2d_env.spaces import ROLE_LEVELS, Space, full_observation_space, nearest_roles
from d2d_env.views.observations import as_batch, check_observation, for_planning
from d2d_env.views.rounds import Rounds
from d2d_env.views.turn_features import CHOICES, FEATURES, POWERS

_HIDDEN = 64
_WITH_ALL_ENTRIES = Scenario(requests=1, fallback_s=1, erasure_probability="uniform(0, 0.5)")
_TYPES = {key: space.dtype for key, space in full_observation_space(_WITH_ALL_ENTRIES).items()}
_OPTIONAL = _TYPES.keys() - full_observation_space(Scenario()).keys()


class GraphPolicy(BasePolicy):
    """An SB3 policy with a graph network, for the modes ``roles`` and ``power`` at any N and F.

    Layers turn ``graph_features`` into a vector per device. The devices then choose their powers
    in turn, each from its vector and the features that ``CLNC-D2D-Turns-v0`` would show it.
    Independent choices could not keep out of each other's way.

    Give ``layers``, ``width`` and ``scenario`` in ``policy_kwargs``. It cannot be exported to ONNX.

    Args:
        observation_space: SB3 passes it.
        action_space: SB3 passes it.
        lr_schedule: SB3 passes it.
        layers: ``width -> nn.Module``, from a batch of graphs to batch × N × width. None is the
            shipped agents' message passing, two layers deep.
        width: Of a device's vector.
        scenario: The constants that the features suppose, such as R_th and ``coding``. None is
            the paper's.
        use_sde: It must be false.
        **optimizer: ``optimizer_class`` and ``optimizer_kwargs``, as for any SB3 policy.

    Raises:
        ValueError: If the spaces are of another env or mode.
    """

    def __init__(
        self,
        observation_space: Space,
        action_space: Space,
        lr_schedule: Schedule,
        layers: Callable[[int], nn.Module] | None = None,
        width: int = 32,
        scenario: Scenario | None = None,
        use_sde: bool = False,
        **optimizer: Any,
    ) -> None:
        super().__init__(observation_space, action_space, **optimizer)
        if use_sde or not self.fits_any_size(observation_space, action_space):
            raise ValueError(
                'GraphPolicy takes CLNC-D2D-v0 with action_mode "roles" or "power", its own '
                "observation, and no use_sde"
            )
        scenario = scenario and scenario.constants()
        self._settings = {"layers": layers, "width": width, "scenario": scenario}
        self._scenario, self._width = scenario or Scenario(), width
        self._rules = plain(rate_rules(self._scenario))
        self.layers = GraphLayers(width, 2) if layers is None else layers(width)
        self.critic = critic_head(width)
        self.from_device, self.from_turn = nn.Linear(width, _HIDDEN), nn.Linear(FEATURES, _HIDDEN)
        self.head = nn.Sequential(
            nn.Tanh(), nn.Linear(_HIDDEN, _HIDDEN), nn.Tanh(), quiet_output(_HIDDEN, CHOICES)
        )
        options: dict[str, Any] = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def fits_any_size(self, observed: Space, acted: Space) -> bool:
        if not isinstance(observed, spaces.Dict) or {*observed, *_OPTIONAL} != _TYPES.keys():
            return False
        num_devices, *rest = observed["has"].shape or (0,)
        roles = spaces.MultiDiscrete([len(ROLE_LEVELS)] * num_devices)
        is_ours = acted in (roles, spaces.Box(-1, 1, (num_devices,), np.float32))
        return is_ours and len(rest) == 1 and type(acted) is type(self.action_space)

    def forward(self, obs: object, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        arrays = self._as_arrays(obs)
        nodes, values = self._embed(arrays)
        rounds, log_probability = self._open(arrays), torch.zeros(len(nodes), device=self.device)
        while (envs := np.flatnonzero(rounds.arrays.is_open)).size:
            odds = self._odds(nodes, *_turns_of(rounds, envs))
            chosen = odds.logits.argmax(1) if deterministic else odds.sample()
            log_probability[envs] += odds.log_prob(chosen)
            choices = np.zeros(len(nodes), np.int64)
            choices[envs] = chosen.cpu().numpy()
            rounds.choose(choices, self._rules)
        if deterministic and "wants" in arrays:  # A sampled action must stay retraceable.
            rounds.replace_useless()
        levels = rounds.draft.levels
        actions = levels if isinstance(self.action_space, spaces.Box) else nearest_roles(levels)
        return torch.as_tensor(actions, device=self.device), values, log_probability

    def evaluate_actions(self, obs: object, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Score given actions by retracing their turns, whose order follows from ``obs``."""
        arrays, levels = self._as_arrays(obs), actions.cpu().numpy()
        if not isinstance(self.action_space, spaces.Box):
            levels = ROLE_LEVELS[levels.astype(int)]
        nearest = np.abs(np.log(levels.clip(1e-9)[..., None] / POWERS)).argmin(-1)
        choice_of, every = np.where(levels > 0, 1 + nearest, 0), np.arange(len(levels))
        rounds, turns = self._open(arrays), []
        while (envs := np.flatnonzero(rounds.arrays.is_open)).size:
            turns.append(_turns_of(rounds, envs))
            rounds.choose(choice_of[every, rounds.deciding()], self._rules)
        envs, devices, features = map(np.concatenate, zip(*turns, strict=True))
        nodes, values = self._embed(arrays)
        odds = self._odds(nodes, envs, devices, features)
        chosen, index = (
            torch.as_tensor(x, device=self.device) for x in (choice_of[envs, devices], envs)
        )
        per_turn = torch.stack([odds.log_prob(chosen), odds.entropy()])
        log_probability, entropy = per_turn.new_zeros(2, len(levels)).index_add(1, index, per_turn)
        return values, log_probability, entropy

    def predict_values(self, obs: object) -> Tensor:
        return self._embed(self._as_arrays(obs))[1]

    def obs_to_tensor(self, observation: Any) -> tuple[Any, bool]:
        is_batch = np.ndim(observation["has"]) == 3
        batch = observation if is_batch else as_batch(observation)
        return {key: torch.as_tensor(values) for key, values in batch.items()}, is_batch

    def predict(
        self,
        observation: object,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        """Predict as SB3 does, but without holding the action to the N of the training."""
        self.set_training_mode(False)
        obs, is_batch = self.obs_to_tensor(observation)
        with torch.no_grad():
            actions = self._predict(obs, deterministic).cpu().numpy()
        return actions if is_batch else actions[0], state

    def _predict(self, observation: object, deterministic: bool = False) -> Tensor:
        return self.forward(observation, deterministic)[0]

    def _get_constructor_parameters(self) -> dict[str, object]:
        spaces_ = {"observation_space": self.observation_space, "action_space": self.action_space}
        return spaces_ | self._settings | {"lr_schedule": self._dummy_schedule}

    def _as_arrays(self, obs: object) -> Observation:
        return for_planning(_checked_arrays(obs), self._scenario)

    def _open(self, obs: Observation) -> Rounds:
        rounds = Rounds(*obs["has"].shape[:2])
        rounds.open(obs, self._scenario, self._rules)
        return rounds

    def _embed(self, obs: Observation) -> tuple[Tensor, Tensor]:
        """Each device's input to the head, and the value."""
        features = graph_features(obs, self._scenario)
        graph = {key: torch.as_tensor(part, device=self.device) for key, part in features.items()}
        nodes, expected = self.layers(graph), (*obs["has"].shape[:2], self._width)
        if nodes.shape != expected:
            raise ValueError(f"layers must return batch × N × width, {expected}; got {nodes.shape}")
        return self.from_device(nodes), value_by_need(self.critic(nodes), graph)

    def _odds(self, nodes: Tensor, envs: Array, devices: Array, features: Floats) -> Categorical:
        hidden = nodes[envs, devices] + self.from_turn(
            torch.as_tensor(features, device=self.device)
        )
        return Categorical(logits=self.head(hidden), validate_args=False)


def _checked_arrays(obs: Any) -> Observation:
    if (
        torch.jit.is_tracing()
        or any(type(one).__name__ == "FakeTensor" for one in obs.values())
        or torch.onnx.is_in_onnx_export()
    ):
        raise RuntimeError(
            "GraphPolicy cannot be traced or exported, since its features and turns are worked out "
            "outside torch. Export its layers alone, or save the model with SB3"
        )
    arrays = {key: obs[key].cpu().numpy() for key in _TYPES if key in obs}
    check_observation(arrays, batch=True)
    if arrays["capacity"].min() < 0:
        raise ValueError("GraphPolicy scales its own features; use VecNormalize(norm_obs=False)")
    return {key: np.ascontiguousarray(values, _TYPES[key]) for key, values in arrays.items()}


def _turns_of(rounds: Rounds, envs: Array) -> tuple[Array, Array, Array]:
    return envs, rounds.deciding()[envs], rounds.arrays.features[envs]
