"""How ``ppo-local`` is trained."""

from agents.learning.recipes import GRAPH_PPO, USUAL_MIX, Recipe

RECIPE = Recipe(
    network="ppo_local.bidder:Bidder",
    action_modes=("roles",),
    steps=(300_000, 3_600_000),
    hyperparameters=GRAPH_PPO | {"width": 32, "depth": 1, "learning_rate": 2e-3, "gae_lambda": 0.2},
    mix=(*USUAL_MIX, {"csi_correlation": 0.7}, {"csi_correlation": 0.9}),
    can_sense=True,
)
