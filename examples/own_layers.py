"""Train agents.GraphPolicy on CLNC-D2D-v0, with its own layers and with yours."""

import torch
from stable_baselines3 import PPO
from torch import Tensor, nn

import agents

FEATURES = 20  # Of each device, in ``agents.graph_features``.
NEARNESS = 2  # The channel of the edges that says how near two devices are.
ENVS = 64  # In a batch.
STEPS = 200_000  # Of each training.
EPISODES = 100  # Of the comparison.


class Attention(nn.Module):
    """From the graph of `agents.graph_features` to a vector per device."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.embed, self.mix = nn.Linear(FEATURES, width), nn.Linear(2 * width, width)

    def forward(self, graph: dict[str, Tensor]) -> Tensor:
        nodes, nearness = self.embed(graph["nodes"]).relu(), graph["edges"][:, NEARNESS]
        weights = (nodes @ nodes.mT / nodes.shape[2] + (nearness + 1e-6).log()).softmax(2)
        return self.mix(torch.cat([nodes, weights @ nodes], dim=2)).relu()


def train(seed: int, layers: type[nn.Module] | None = None) -> PPO:
    """Train with these layers. None is the policy's own, which pass messages."""
    envs = agents.shape_reward(agents.SB3VecEnv(ENVS, action_mode="roles"))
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
        verbose=1,
    )
    return model.learn(STEPS, log_interval=20)


def main() -> None:
    # Train a model with each kind of layers, and save both.
    [seed] = agents.training_seeds(1)
    models = {"message passing": train(seed), "attention": train(seed, Attention)}
    for name, model in models.items():
        model.save(f"results/{name.replace(' ', '_')}.zip")

    # Compare them with CLNC, and with their control.
    print(agents.compare({**models, "join-rule": "join-rule"}, episodes=EPISODES))


if __name__ == "__main__":
    main()
