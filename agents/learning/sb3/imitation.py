"""The training of ``ppo-coded-v2``: PPO's rollouts and returns, with the agent's own losses."""

from typing import Any

import torch
from stable_baselines3 import PPO


class CriticImitation(PPO):
    """A policy gradient over twenty priorities is too noisy to learn the last few percent."""

    def train(self) -> None:
        policy: Any = self.policy
        self._update_learning_rate(policy.optimizer)
        for _ in range(self.n_epochs):
            for batch in self.rollout_buffer.get(self.batch_size):
                critic, imitation = policy.agent.losses(batch.observations, batch.returns)
                policy.optimizer.zero_grad()
                (critic + imitation).backward()
                torch.nn.utils.clip_grad_norm_(policy.parameters(), self.max_grad_norm)
                policy.optimizer.step()
                self.logger.record_mean("train/value_loss", critic.item())
                self.logger.record_mean("train/imitation_loss", imitation.item())
