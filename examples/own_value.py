"""A small network learns the time left by TD(λ = 0.8), and so improves on ``coded-search``."""

import gymnasium as gym
import numpy as np
import torch
from torch.nn import Linear, Sequential, SiLU

import agents

SCENARIO, SEED, STEPS = "paper", agents.training_seeds(1)[0], 20_000
torch.manual_seed(SEED)
env = agents.Shortlist(gym.make("d2d_env:CLNC-D2D-v0", scenario=SCENARIO), size=12)
by_rank = env.get_wrapper_attr("scenario").replace(coding="rlnc")
net = Sequential(Linear(100, 48), SiLU(), Linear(48, 48), SiLU(), Linear(48, 2))
adam, steps, memory = torch.optim.Adam(net.parameters()), 0, list[tuple[dict, float]]()


def time_left(obs: dict[str, np.ndarray]) -> torch.Tensor:  # It scales each device's two needs.
    nodes, edges, shares = map(torch.tensor, agents.graph_features(obs, by_rank).values())
    scales = net(torch.cat([nodes, *(edges @ nodes[:, None]).unbind(1)], dim=2)).exp() / 8
    start_s = (obs["initial_wants"] / obs["mean_capacity"].max(1)).sum(1) * by_rank.file_time_s
    return (scales * shares).sum((1, 2)) * torch.tensor(start_s)


while steps < STEPS:
    path, target_s, ends, _ = [], 0.0, (False, False), env.reset(seed=SEED + steps)
    while not any(ends):
        left_s = time_left(env.outcomes).detach().numpy().reshape(12, -1).mean(axis=1)
        best = (env.lengths_s + left_s).argmin()
        path.append((env.state, env.lengths_s[best], left_s[best]))
        ends, steps = env.step(best)[2:4], steps + 1  # The ends are terminated, and truncated.
    for state, length_s, left_s in reversed(path):  # Only the latest 2,000 states are kept.
        memory = [(state, target_s := length_s + 0.2 * left_s + 0.8 * target_s), *memory[:1999]]
    for picks in torch.randint(len(memory), (1 + len(path) // 10, 128)).tolist():
        states, targets_s = zip(*(memory[pick] for pick in picks), strict=True)
        batch = {key: np.concatenate([state[key] for state in states]) for key in states[0]}
        (time_left(batch) - torch.tensor(targets_s)).abs().mean().backward()
        adam.step(), adam.zero_grad()
mine = agents.make_policy("coded-search", env.unwrapped, time_left=time_left)
print(agents.compare({"mine": mine, "rule": "shortlist-rule"}, SCENARIO, reference="coded-search"))
