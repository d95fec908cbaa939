"""Play one episode of the paper's CLNC, and print each slot."""

import gymnasium as gym

import agents

env = gym.make("d2d_env:CLNC-D2D-v0", scenario="playground")
policy = agents.make_policy("clnc", env)
obs, info = env.reset(seed=0)
is_over = False
while not is_over:
    action, _ = policy.predict(obs)
    obs, reward, terminated, truncated, info = env.step(action)
    is_over = terminated or truncated
    senders, served = info["power"].nonzero()[0], (info["served_by"] >= 0).nonzero()[0]
    print(f"{info['elapsed_s']:.2f} s: {senders} served {served} at {info['rate']:.1f} bit/s/Hz")
print(f"All devices have all files after {info['completion_time_s']:.2f} s")
