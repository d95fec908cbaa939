"""PPO in the ranked mode, with settings for its short horizon and its noisy reward."""

from stable_baselines3 import PPO

import agents

CANDIDATES = 6
ENVS = 128  # In a batch.
STEPS = 2_000_000  # Of the training.
EPISODES = 200  # Of the comparison.
MODEL_FILE = "results/ranked_ppo.zip"


def train(seed: int) -> PPO:
    model = PPO(
        "MlpPolicy",
        agents.SB3VecEnv(ENVS, action_mode="ranked", num_candidates=CANDIDATES),
        n_steps=64,
        batch_size=1024,
        n_epochs=4,
        learning_rate=lambda left: 1e-3 * left,
        gamma=0.9,
        gae_lambda=0.5,
        seed=seed,
        verbose=1,
    )
    return model.learn(STEPS, log_interval=25)


def main() -> None:
    # Train, and save the model.
    model = train(agents.training_seeds(1)[0])
    model.save(MODEL_FILE)

    # Compare it with its control, which takes its number of candidates, and with the best rival.
    policies = {"my-ppo": model, "rule": "ranked-rule", "best": "lookahead-search"}
    print(agents.compare(policies, episodes=EPISODES))


if __name__ == "__main__":
    main()
