"""Train Stable-Baselines3's PPO as it comes, and compare it with CLNC.

Do not expect much of a flat network here; `clnc-d2d train` has designs that work.
"""

from stable_baselines3 import PPO

import agents

env = agents.SB3VecEnv(16, scenario="tiny", action_mode="roles")
model = PPO("MultiInputPolicy", env, n_steps=64, batch_size=256, seed=10**7).learn(10_000)
print(agents.compare({"my-ppo": model}, "tiny", episodes=20))
