"""PPO in the ranked mode, with settings for its short horizon and its noisy reward."""

from stable_baselines3 import PPO

import agents


def train(seed: int, steps: int = 2_000_000) -> PPO:
    model = PPO(
        "MlpPolicy",
        agents.SB3VecEnv(128, action_mode="ranked", num_candidates=6),
        n_steps=64,
        batch_size=1024,
        n_epochs=4,
        learning_rate=lambda left: 1e-3 * left,
        gamma=0.9,
        gae_lambda=0.5,
        seed=seed,
    )
    return model.learn(steps)


def main(steps: int = 2_000_000, episodes: int = 200) -> None:
    model = train(agents.training_seeds(1)[0], steps)
    policies = {"my-ppo": model, "rule": "ranked-rule", "coded-search": "coded-search"}
    print(agents.compare(policies, episodes=episodes))


if __name__ == "__main__":
    main()
