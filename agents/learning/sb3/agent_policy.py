"""An ``Agent`` in the form that Stable-Baselines3's PPO trains."""

from typing import Any

import torch
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor

from agents.learning.network import Agent
from d2d_env.spaces import Space


class AgentPolicy(BasePolicy):
    def __init__(
        self,
        observation_space: Space,
        action_space: Space,
        lr_schedule: Schedule,
        agent: Agent,
        use_sde: bool = False,
    ) -> None:
        super().__init__(observation_space, action_space)
        self.agent = agent
        self.optimizer = torch.optim.Adam(agent.parameters(), lr_schedule(1), eps=1e-5, fused=True)

    def forward(self, graph: Any, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        nodes = self.agent.network(graph)
        choices, log_probability = self.agent.choose(nodes, graph, deterministic)
        return choices, self.agent.network.value(nodes, graph), log_probability

    def evaluate_actions(self, graph: Any, choices: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        nodes = self.agent.network(graph)
        return self.agent.network.value(nodes, graph), *self.agent.judge(nodes, graph, choices)

    def predict_values(self, graph: Any) -> Tensor:
        return self.agent.network.value(self.agent.network(graph), graph)

    def _predict(self, observation: object, deterministic: bool = False) -> Tensor:
        return self.forward(observation, deterministic)[0]
