"""From five training runs to the table, the figure and the learning curve of a paper."""

from stable_baselines3 import PPO

import agents


def main(steps: int = 300_000, episodes: int = 200) -> None:
    curve = agents.LearningCurve(episodes=min(episodes, 30), rivals=["join-rule", "coded-search"])
    models = []
    for seed in agents.training_seeds(5):
        envs = agents.SB3VecEnv(32, env_id="CLNC-D2D-Turns-v0")
        model = PPO("MlpPolicy", envs, n_steps=64, batch_size=256, n_epochs=4, seed=seed)
        models.append(model.learn(steps, callback=curve.callback(every=50_000, label="my-ppo")))

    # A list under one label is one method, and its interval covers the runs.
    policies = {"my-ppo": models, "join-rule": "join-rule", "coded-search": "coded-search"}
    results = agents.suite(policies, ["paper", "hall"], episodes=episodes)
    print(results)
    results.save("table.tex")
    results.save("figure.pdf")
    results.save("figure_caption.txt")
    curve.save("learning_curve.pdf")
    curve.save("learning_curve_caption.txt")


if __name__ == "__main__":
    main()
