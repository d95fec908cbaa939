"""From five training runs to the table, the figure and the learning curve of a paper."""

from stable_baselines3 import PPO

import agents

RUNS = 5
STEPS = 300_000  # Of each run.
ENVS = 32  # In a batch.
SCENARIOS = ["paper", "hall"]
RIVALS = [
    "join-rule",
    "lookahead-search",
]  # The control of Turns, and the best hand-written policy.
EPISODES = 200  # Of the comparison, on each scenario.
CURVE_EPISODES, CURVE_EVERY = 30, 50_000  # Each point of the curve, and the steps between two.


def main() -> None:
    # Train the runs on seeds that share no network, record their curve, and save them.
    curve = agents.LearningCurve(episodes=CURVE_EPISODES, rivals=RIVALS)
    models = []
    for run, seed in enumerate(agents.training_seeds(RUNS)):
        envs = agents.SB3VecEnv(ENVS, env_id="CLNC-D2D-Turns-v0")
        model = PPO("MlpPolicy", envs, n_steps=64, batch_size=256, n_epochs=4, seed=seed)
        models.append(model.learn(STEPS, callback=curve.callback(CURVE_EVERY, label="my-ppo")))
        model.save(f"results/five_runs_{run}.zip")
        print(f"Run {run + 1} of {RUNS} is done.")

    # Compare them with tuned rivals. A list under one label is one method, with one interval.
    policies = {"my-ppo": models, **{name: name for name in RIVALS}}
    results = agents.suite(policies, SCENARIOS, episodes=EPISODES, tune="rivals")
    print(results)

    # Write the table, the figures and their captions.
    results.save("results/table.tex")
    results.save("results/figure.pdf")
    results.save("results/figure_caption.txt")
    curve.save("results/learning_curve.pdf")
    curve.save("results/learning_curve_caption.txt")


if __name__ == "__main__":
    main()
