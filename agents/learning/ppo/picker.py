"""``ppo``: picks a rate to aim for, then transmitters and powers one after another.

Picking in turn lets each transmitter see the interference of those before it, which independent
roles cannot. There is one pass: no slot is tried out and no pick is taken back.
"""

from collections.abc import Mapping

import numpy as np
import torch
from gymnasium import spaces
from torch import Tensor, nn

from agents.learning.features import graph_features
from agents.learning.network import Agent, Graph, quiet_output, through
from agents.learning.ppo import aims, options
from d2d_env import Scenario
from d2d_env.radio.rates import rate_rules
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.spaces import Space

_HIDDEN = 32
_NOT_OFFERED = -1e9


class Picker(Agent):
    name = "ppo"
    action_mode = "roles"

    def __init__(self, width: int, depth: int) -> None:
        super().__init__(width, depth)
        self.roles = nn.Linear(width, 3 * _HIDDEN)  # As transmitter, as listener, and for the aim.
        self.aim_input = nn.Linear(aims.AIM_FEATURES, _HIDDEN)
        self.aim_output = _scorer()
        self.step_input = nn.Linear(options.STEP_FEATURES, _HIDDEN)
        self.stop_output = _scorer()
        self.option_input = nn.Linear(options.OPTION_FEATURES, _HIDDEN, bias=False)
        self.option_output = _scorer()

    def describe(self, obs: Observation, scenario: Scenario) -> dict[str, Array]:
        radio = aims.describe_radio(obs, rate_rules(scenario))
        return graph_features(obs, scenario) | radio

    def choice_space(self, num_devices: int) -> Space:
        picks = [1 + num_devices * options.LEVELS] * (num_devices // 2)
        return spaces.MultiDiscrete([aims.AIMS, *picks])

    def choose(self, nodes: Tensor, graph: Graph, deterministic: bool) -> tuple[Tensor, Tensor]:
        count, num_devices, _ = nodes.shape
        as_sender, as_listener, for_aim = self._embed_roles(nodes)
        choices = np.zeros((count, 1 + num_devices // 2), np.int64)
        log_probability, envs = np.zeros(count, np.float32), np.arange(count)
        for column in range(choices.shape[1]):
            if column == 0:
                logits = self._aim_logits(for_aim, graph)
            else:
                depths = np.full(len(envs), column - 1)
                logits = self._pick_logits(as_sender, as_listener, graph, choices, envs, depths)
            if deterministic:
                choices[envs, column] = logits.numpy().argmax(1)
            else:
                log_probabilities = logits.log_softmax(1)
                drawn = torch.multinomial(log_probabilities.exp(), 1)
                choices[envs, column] = drawn[:, 0].numpy()
                log_probability[envs] += log_probabilities.gather(1, drawn)[:, 0].numpy()
            if column > 0 and not (envs := envs[choices[envs, column] > 0]).size:
                break
        return torch.from_numpy(choices), torch.from_numpy(log_probability)

    def judge(self, nodes: Tensor, graph: Graph, choices: Tensor) -> tuple[Tensor, Tensor]:
        as_sender, as_listener, for_aim = self._embed_roles(nodes)
        chosen = choices.long().numpy()
        was_asked = np.arange(chosen.shape[1] - 1) <= (chosen[:, 1:] > 0).sum(1, keepdims=True)
        envs, depths = map(np.ascontiguousarray, was_asked.nonzero())
        logits = self._pick_logits(as_sender, as_listener, graph, chosen, envs, depths)
        of_aims = _likelihood(self._aim_logits(for_aim, graph), chosen[:, 0])
        of_picks = _likelihood(logits, chosen[envs, 1 + depths])
        log_probability, entropy = of_aims.index_add(1, torch.from_numpy(envs), of_picks)
        return log_probability, entropy

    def to_actions(
        self, choices: Array, obs: Observation, graph: Mapping[str, Array], scenario: Scenario
    ) -> Array:
        snr, useful, need, sinrs = (graph[key] for key in aims.RADIO_KEYS)
        return options.roles_of(snr, useful, need, sinrs, choices)

    def _embed_roles(self, nodes: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        as_sender, as_listener, for_aim = through(self.roles, nodes).chunk(3, dim=2)
        return as_sender.flatten(0, 1), as_listener.flatten(0, 1), for_aim

    def _aim_logits(self, for_aim: Tensor, graph: Graph) -> Tensor:
        logits = through(
            self.aim_output, through(self.aim_input, graph["aims"]) + graph["in_range"] @ for_aim
        )
        return logits[..., 0].masked_fill(graph["aim_sinrs"][:, :-1] == 0, _NOT_OFFERED)

    def _pick_logits(
        self,
        as_sender: Tensor,
        as_listener: Tensor,
        graph: Graph,
        choices: Array,
        envs: Array,
        depths: Array,
    ) -> Tensor:
        """Steps × picks. Only the options on offer pass through the layers."""
        radio = tuple(graph[key].numpy() for key in aims.RADIO_KEYS)
        described = options.describe_options(radio, choices, envs, depths)
        step_features, option_features, indices = map(torch.from_numpy, described)
        step, pick, sender, listener = indices.T.contiguous()
        context = through(self.step_input, step_features)
        hidden = through(self.option_input, option_features).add_(context.index_select(0, step))
        hidden.add_(as_sender.index_select(0, sender)).add_(as_listener.index_select(0, listener))
        logits = torch.full((len(envs), 1 + graph["snr"].shape[1] * options.LEVELS), _NOT_OFFERED)
        # Stopping before the first pick is left only to a slot that has no useful link.
        logits[:, 0] = through(self.stop_output, context)[:, 0] + step_features[:, 0] * (
            _NOT_OFFERED / 2
        )
        logits[step, pick] = through(self.option_output, hidden)[:, 0]
        return logits


def _scorer() -> nn.Module:
    narrow = _HIDDEN // 2
    return nn.Sequential(nn.ReLU(), nn.Linear(_HIDDEN, narrow), nn.ReLU(), quiet_output(narrow, 1))


def _likelihood(logits: Tensor, taken: Array) -> Tensor:
    """Two rows: the log-probabilities of what was taken, and the entropies."""
    log_probabilities = logits.log_softmax(1)
    bounded = log_probabilities.clamp(min=-30)  # Exponentials that underflow are very slow.
    entropy = -(bounded * bounded.exp()).sum(1)
    return torch.stack([log_probabilities[torch.arange(len(taken)), taken], entropy])
