"""Play one episode of the paper's CLNC, and print each slot."""

import gymnasium as gym

import agents

POLICY = "clnc"  # Or "ra-idnc", "idnc", "rlnc" or "uncoded".
SCENARIO = "playground"  # Ten devices and eight files.
SEED = 0


def main() -> None:
    # Make the env and the policy, and start an episode.
    env = gym.make("CLNC-D2D-v0", scenario=SCENARIO)
    policy = agents.make_policy(POLICY, env)
    obs, info = env.reset(seed=SEED)

    # Play one slot after another. ``info`` says what each slot did.
    is_over = False
    while not is_over:
        action, _ = policy.predict(obs)
        obs, _, terminated, truncated, info = env.step(action)
        is_over = terminated or truncated
        senders, served = info["power"].nonzero()[0], (info["served_by"] >= 0).nonzero()[0]
        print(
            f"{info['elapsed_s']:.2f} s: {senders} served {served} at {info['rate']:.1f} bit/s/Hz"
        )
    print(f"All devices have all files after {info['completion_time_s']:.2f} s")


if __name__ == "__main__":
    main()
