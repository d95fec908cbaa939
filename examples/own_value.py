"""Learn the time that an episode still takes, and let ``coded-search`` choose by it.

A small network starts at the estimate of ``shortlist-rule``, and learns a correction by temporal
differences, TD(λ). It trains for about five minutes, saves its weights, and is then compared.
"""

import collections
from pathlib import Path
from typing import NamedTuple

import gymnasium as gym
import numpy as np
import torch
from torch import nn

import agents
import d2d_env

SCENARIO = "paper"
SIZE = 12  # The number of slots that it chooses among.
STEPS = 50_000  # The slots that it trains for.
LAMBDA = 0.1  # At 0 a target trusts the next estimate, and at 1 only the times that followed.
MEMORY = 8_000  # It learns from so many of the latest states.
BATCH = 128
STEPS_PER_UPDATE = 4
LEARNING_RATE = 3e-3  # At the start. It falls to 0.
WIDTH = 48  # Of the hidden layers.
INPUTS = 100  # A device has 20 features, and gets 20 from its neighbours on each of 4 channels.
EPISODES = 200  # Of the comparison.
WEIGHTS_FILE = Path("results", "own_value.pt")

Batch = dict[str, np.ndarray]  # Observations. Every array has the observation as its first axis.


class Features(NamedTuple):
    """What the network sees of a batch of B observations with N devices."""

    devices: torch.Tensor  # B × N × INPUTS
    shares: torch.Tensor  # B × N × 2: each device's part of two kinds of need. They sum to 1.
    rule_s: torch.Tensor  # B: the time left by the rule.


class TimeLeft(nn.Module):
    """The rule's estimate, in which a network scales each device's part."""

    def __init__(self, scenario: d2d_env.Scenario) -> None:
        super().__init__()
        # The search sends RLNC, under which ``rank`` shows a device's progress.
        self.scenario = scenario.replace(coding="rlnc")
        last = nn.Linear(WIDTH, 2)
        nn.init.zeros_(last.weight)  # So it starts at the rule itself.
        nn.init.zeros_(last.bias)
        self.log_scales = nn.Sequential(
            nn.Linear(INPUTS, WIDTH), nn.SiLU(), nn.Linear(WIDTH, WIDTH), nn.SiLU(), last
        )

    def features(self, obs: Batch) -> Features:
        nodes, edges, needs = map(torch.tensor, agents.graph_features(obs, self.scenario).values())
        from_neighbours = (edges @ nodes[:, None]).unbind(1)
        return Features(
            devices=torch.cat([nodes, *from_neighbours], dim=2),
            shares=needs / needs.sum((1, 2), keepdim=True).clamp(min=1e-12),
            rule_s=torch.tensor(agents.estimate_time_left(obs, self.scenario), dtype=torch.float32),
        )

    def estimate_s(self, features: Features) -> torch.Tensor:
        scales = self.log_scales(features.devices).exp()
        return features.rule_s * (scales * features.shares).sum((1, 2))

    @torch.no_grad()
    def forward(self, obs: Batch) -> torch.Tensor:
        """The seconds that each observation still needs. This is what ``time_left`` calls."""
        return self.estimate_s(self.features(obs))


def play(env: agents.Shortlist, network: TimeLeft, seed: int) -> list[tuple[Features, float]]:
    """Play one episode greedily. Return each state's features, with its target in seconds."""
    env.reset(seed=seed)
    path, is_over = [], False
    while not is_over:
        # Where packets can be lost, each slot has several outcomes, and their mean counts.
        left_s = network(env.outcomes).numpy().reshape(SIZE, -1).mean(axis=1)
        best = int((env.lengths_s + left_s).argmin())
        path.append((network.features(env.state), env.lengths_s[best], left_s[best]))
        _, _, terminated, truncated, _ = env.step(best)
        is_over = terminated or truncated

    # Work out the targets backwards, from the end of the episode.
    examples, target_s = [], path[-1][2]
    for features, length_s, left_s in reversed(path):
        target_s = length_s + (1 - LAMBDA) * left_s + LAMBDA * target_s
        examples.append((features, float(target_s)))
    return examples


def train(seed: int, scenario: str) -> TimeLeft:
    torch.manual_seed(seed)
    env = agents.Shortlist(gym.make("CLNC-D2D-v0", scenario=scenario), size=SIZE)
    network = TimeLeft(d2d_env.load_scenario(scenario))
    optimiser = torch.optim.Adam(network.parameters())
    memory = collections.deque[tuple[Features, float]](maxlen=MEMORY)
    steps = 0
    while steps < STEPS:
        # Play an episode, and remember its states.
        examples = play(env, network, seed + steps)
        memory.extend(examples)
        steps += len(examples)

        # Fit the network to the targets of random states.
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * max(1 - steps / STEPS, 0)
        for _ in range(1 + len(examples) // STEPS_PER_UPDATE):
            picks = torch.randint(len(memory), (BATCH,)).tolist()
            states, targets_s = zip(*(memory[pick] for pick in picks), strict=True)
            features = Features(*map(torch.cat, zip(*states, strict=True)))
            error_s = (network.estimate_s(features) - torch.tensor(targets_s)).abs().mean()
            optimiser.zero_grad()
            error_s.backward()
            optimiser.step()

        if steps % (STEPS // 10 + 1) < len(examples):
            print(f"{steps:,} of {STEPS:,} steps; the estimates are off by {error_s.item():.3f} s")
    return network


def as_policy(network: TimeLeft, scenario: str) -> agents.Policy:
    where = d2d_env.load_scenario(scenario)
    return agents.make_policy("coded-search", where, time_left=network, size=SIZE)


def main() -> None:
    # Train, on seeds that no comparison plays, and save the weights.
    [seed] = agents.training_seeds(1)
    network = train(seed, SCENARIO)
    WEIGHTS_FILE.parent.mkdir(exist_ok=True)
    torch.save(network.state_dict(), WEIGHTS_FILE)

    # Compare it with its control, and with the best hand-written policy. Only those are tuned.
    policies = {
        "mine": as_policy(network, SCENARIO),
        "rule": "shortlist-rule",
        "best": "lookahead-search",
    }
    print(agents.compare(policies, SCENARIO, episodes=EPISODES, reference="rule", tune="rivals"))


if __name__ == "__main__":
    main()
