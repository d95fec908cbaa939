"""The policies of the benchmark, CLNC's parts, and the comparison of policies."""

from typing import TYPE_CHECKING

import gymnasium

from agents.catalogue import POLICY_NAMES
from agents.registry import make_policy
from d2d_env.runtime.lazy import forward_modules, lazy_names

if TYPE_CHECKING:
    from agents.adapters.adapt import adapt
    from agents.comparison.compare import compare
    from agents.comparison.learning_curve import LearningCurve
    from agents.comparison.result import Comparison
    from agents.comparison.running.seeds import training_seeds
    from agents.learning.features import graph_features
    from agents.learning.rewards import shape_reward
    from agents.learning.sb3.graph_policy import GraphPolicy
    from agents.learning.sb3.vec_env import SB3VecEnv
    from agents.optimum.bound import lower_bound_s
    from agents.optimum.solver import optimal_time_s
    from agents.paper.drawing import draw_conflict_graph
    from agents.paper.graph import conflict_graph
    from agents.paper.mwis import exact_mwis, greedy_mwis
    from agents.paper.power import power_game
    from agents.paper.priorities import paper_priorities
    from agents.policy import Policy
    from agents.search.needs import estimate_time_left
    from agents.search.priorities import search_priorities
    from agents.studies.results import Suite, Sweep
    from agents.studies.sweep_and_suite import suite, sweep
    from agents.wrappers.shortlist import Shortlist

__all__ = [
    "POLICY_NAMES",
    "Comparison",
    "GraphPolicy",
    "LearningCurve",
    "Policy",
    "SB3VecEnv",
    "Shortlist",
    "Suite",
    "Sweep",
    "adapt",
    "compare",
    "conflict_graph",
    "draw_conflict_graph",
    "estimate_time_left",
    "exact_mwis",
    "graph_features",
    "greedy_mwis",
    "lower_bound_s",
    "make_policy",
    "optimal_time_s",
    "paper_priorities",
    "power_game",
    "search_priorities",
    "shape_reward",
    "suite",
    "sweep",
    "training_seeds",
]

__getattr__ = lazy_names(
    __name__,
    {
        "comparison.compare": ["compare"],
        "comparison.result": ["Comparison"],
        "comparison.learning_curve": ["LearningCurve"],
        "comparison.running.seeds": ["training_seeds"],
        "studies.sweep_and_suite": ["suite", "sweep"],
        "studies.results": ["Suite", "Sweep"],
        "adapters.adapt": ["adapt"],
        "learning.features": ["graph_features"],
        "learning.sb3.graph_policy": ["GraphPolicy"],
        "learning.rewards": ["shape_reward"],
        "learning.sb3.vec_env": ["SB3VecEnv"],
        "wrappers.shortlist": ["Shortlist"],
        "optimum.bound": ["lower_bound_s"],
        "optimum.solver": ["optimal_time_s"],
        "paper.drawing": ["draw_conflict_graph"],
        "paper.graph": ["conflict_graph"],
        "paper.mwis": ["exact_mwis", "greedy_mwis"],
        "paper.power": ["power_game"],
        "paper.priorities": ["paper_priorities"],
        "policy": ["Policy"],
        "search.needs": ["estimate_time_left"],
        "search.priorities": ["search_priorities"],
    },
)

# Users' pickles, SB3 models and data sets name these modules of earlier releases.
_MOVED = {
    "adapters.shortlist": "wrappers.shortlist",
    "notebook": "episode_tracker",
    "studies.live": "studies.sweep_and_suite",
    "comparison.adapter": "adapters.adapt",
    "comparison.curve_files": "comparison.reports.curve_files",
    "comparison.episode": "comparison.running.episode",
    "comparison.labelled": "comparison.running.labelled",
    "comparison.seeds": "comparison.running.seeds",
    "comparison.versus": "comparison.reports.versus",
    "features": "learning.features",
    "join_rule": "rivals.join_rule",
    "learning.ppo_coded.memory": "search.memory",
    "search.rlnc": "search.outage_search",
    "search.xor_outage": "search.outage_search",
    "rivals.ranked_constant": "rivals.ranked",
    "local": "per_device.policies",
    "random_policy": "rivals.random_policy",
    "rewards": "learning.rewards",
}
forward_modules({f"{__name__}.{old}": f"{__name__}.{new}" for old, new in _MOVED.items()})

# Where a user's own ``agents`` hides this package, ``clnc_d2d`` has registered it already.
if "CLNC-D2D-Shortlist-v0" not in gymnasium.registry:
    gymnasium.register(
        "CLNC-D2D-Shortlist-v0", entry_point=f"{__name__}.wrappers.shortlist:make_shortlist"
    )
