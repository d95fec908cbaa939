"""Train agents.GraphPolicy on CLNC-D2D-v0, with its own layers and with yours."""

from typing import Any

import torch
from stable_baselines3 import PPO
from torch import Tensor, nn

import agents


class Attention(nn.Module):
    """From the graph of `agents.graph_features` to a vector per device."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.embed, self.mix = nn.Linear(20, width), nn.Linear(2 * width, width)

    def forward(self, graph: dict[str, Tensor]) -> Tensor:
        nodes, nearness = self.embed(graph["nodes"]).relu(), graph["edges"][:, 2]
        weights = (nodes @ nodes.mT / nodes.shape[2] + (nearness + 1e-6).log()).softmax(2)
        return self.mix(torch.cat([nodes, weights @ nodes], dim=2)).relu()


def train(seed: int, steps: int = 200_000, layers: Any = None) -> PPO:
    envs = agents.shape_reward(agents.SB3VecEnv(64, action_mode="roles"))
    model = PPO(
        agents.GraphPolicy,  # type: ignore[arg-type]
        envs,
        n_steps=32,
        batch_size=256,
        n_epochs=2,
        learning_rate=lambda left: 3e-3 * left,
        gamma=1.0,
        gae_lambda=0.3,
        policy_kwargs={"layers": layers},
        seed=seed,
    )
    return model.learn(steps)


def main(steps: int = 200_000, episodes: int = 100) -> None:
    [seed] = agents.training_seeds(1)
    models = {"message passing": train(seed, steps), "attention": train(seed, steps, Attention)}
    print(agents.compare(models, episodes=episodes))


if __name__ == "__main__":
    main()
