"""How ``ppo`` is trained."""

from agents.learning.recipes import GRAPH_PPO, Recipe

RECIPE = Recipe(
    network="ppo.picker:Picker",
    action_modes=("roles",),
    steps=(200_000, 3_000_000),
    hyperparameters=GRAPH_PPO | {"gae_lambda": 0.3, "ent_coef": 0.002},
)
