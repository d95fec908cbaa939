"""PPO on CLNC-D2D-Turns-v0, sending RLNC, with the settings that pass the one-line rule."""

from stable_baselines3 import PPO

import agents

CODING = "rlnc"
ENVS = 256  # In a batch.
STEPS = 3_000_000  # Of the training.
EPISODES = 200  # Of the comparison.
MODEL_FILE = "results/tuned_ppo.zip"


def train(seed: int) -> PPO:
    envs = agents.SB3VecEnv(ENVS, env_id="CLNC-D2D-Turns-v0", coding=CODING)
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
        verbose=1,
    )
    return model.learn(STEPS, log_interval=20)


def main() -> None:
    # Train, and save the model.
    model = train(agents.training_seeds(1)[0])
    model.save(MODEL_FILE)

    # Compare it with its control, under the same coding.
    policies = {"my-ppo": model, "join-rule": "join-rule"}
    print(agents.compare(policies, coding=CODING, episodes=EPISODES, reference="clnc-tuned"))


if __name__ == "__main__":
    main()
