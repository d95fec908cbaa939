"""How ``ppo-search`` is trained."""

from agents.learning.recipes import GRAPH_PPO, Recipe

RECIPE = Recipe(
    network="ppo_search.corrector:Corrector",
    action_modes=("schedule",),
    steps=(250_000, 4_400_000),
    hyperparameters=GRAPH_PPO | {"gae_lambda": 0.5},
)
