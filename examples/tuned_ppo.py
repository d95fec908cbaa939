"""PPO on CLNC-D2D-Turns-v0, sending RLNC, with the settings that pass the one-line rule."""

from stable_baselines3 import PPO

import agents


def train(seed: int, steps: int = 3_000_000) -> PPO:
    envs = agents.SB3VecEnv(256, env_id="CLNC-D2D-Turns-v0", coding="rlnc")
    model = PPO(
        "MlpPolicy",
        envs,
        n_steps=64,
        batch_size=1024,
        n_epochs=4,
        learning_rate=lambda left: 2e-3 * left,
        gamma=0.995,
        gae_lambda=0.9,
        ent_coef=0.003,
        seed=seed,
    )
    return model.learn(steps)


def main(steps: int = 3_000_000, episodes: int = 200) -> None:
    policies = {"my-ppo": train(agents.training_seeds(1)[0], steps), "join-rule": "join-rule"}
    print(agents.compare(policies, coding="rlnc", episodes=episodes, reference="clnc-tuned"))


if __name__ == "__main__":
    main()
