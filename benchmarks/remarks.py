"""The paper's two remarks, measured on the default scenario."""

import gymnasium as gym
import numpy as np
from timing import ENV_ID

import agents

EPISODES = 500


def remark_1() -> None:
    """Is CLNC always faster than RA-IDNC?"""
    for scenario in ({}, {"rate_threshold": 5}, {"num_devices": 10, "num_files": 8}):
        result = agents.compare("ra-idnc", episodes=EPISODES, progress=False, **scenario)  # type: ignore[arg-type]
        clnc_s, single_s = np.reshape([episode.elapsed_s for episode in result.episodes], (2, -1))
        slower = (clnc_s > single_s * (1 + 1e-6)).sum()
        print(f"{scenario or 'default'}: clnc is slower than ra-idnc in {slower} of {EPISODES}")


def remark_2() -> None:
    """Does CLNC raise both the number of targets and the sum capacity?"""
    env = gym.make(ENV_ID)
    for name in ("ra-idnc", "clnc", "clnc-sum-capacity"):
        policy, slots = agents.make_policy(name, env), []
        for seed in range(EPISODES):
            obs, is_over = env.reset(seed=seed)[0], False
            while not is_over:
                snr = np.expm1(obs["capacity"].astype(float) * np.log(2))
                obs, _, terminated, truncated, info = env.step(policy.predict(obs)[0])
                served = np.flatnonzero(info["served_by"] >= 0)
                senders = info["served_by"][served]
                signal = info["power"][senders] * snr[senders, served]
                sinr = signal / (1 + (info["power"] @ snr)[served] - signal)
                slots.append((len(served), np.log2(1 + sinr).sum()))
                is_over = terminated or truncated
        targets, sum_capacity = np.mean(slots, axis=0)
        print(f"{name}: {targets:.2f} targets and a sum capacity of {sum_capacity:.1f} a slot")


if __name__ == "__main__":
    remark_1()
    remark_2()
