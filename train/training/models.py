"""The SB3 model and its training env, for given settings."""

import stable_baselines3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import VecEnv

from agents.learning.learned import TorchNetwork, new_agent, stock_policy_name
from agents.learning.recipes import imported
from agents.learning.sb3.agent_policy import AgentPolicy
from agents.learning.sb3.vec_env import SB3VecEnv
from agents.learning.sb3.wrappers import AgentView, Mixture, Padded
from train.training.settings import Settings


def build_model(settings: Settings) -> tuple[BaseAlgorithm, TorchNetwork]:
    """The untrained model, and the network in it that is saved as the agent."""
    options, scenario = dict(settings.hyperparameters), settings.scenario
    num_envs = options.pop("num_envs")
    options |= {"seed": settings.seed, "device": "cpu"}
    recipe = settings.recipe
    is_ours = ":" in recipe.algorithm
    algorithm = (
        imported(recipe.algorithm) if is_ours else getattr(stable_baselines3, recipe.algorithm)
    )
    reward = imported(recipe.reward)
    if recipe.is_stock:
        envs = SB3VecEnv(num_envs, scenario=scenario)
        shaped = envs if scenario.action_mode == "ranked" else reward(envs)
        model = algorithm(stock_policy_name(scenario.action_mode), shaped, **options)
        return model, model.policy

    agent = new_agent(settings.agent, network_shape(settings), settings.seed)
    for key in network_shape(settings):
        del options[key]
    shares = [(num_envs // 16, changes) for changes in recipe.mix if settings.mix]
    shares.insert(0, (num_envs - sum(count for count, _ in shares), {}))
    parts: list[VecEnv] = [
        AgentView(reward(SB3VecEnv(count, scenario=scenario, **changes)), agent)
        for count, changes in shares
    ]
    sizes = {changes.get("num_devices", scenario.num_devices) for _, changes in shares}
    if len(sizes) > 1:
        parts = [Padded(part, agent.choice_space(max(sizes)), max(sizes)) for part in parts]
    first_rate = options["learning_rate"]
    options["learning_rate"] = lambda remaining: first_rate * max(remaining, 0.01)
    env = Mixture(parts) if settings.mix else parts[0]
    return algorithm(AgentPolicy, env, policy_kwargs={"agent": agent}, **options), agent


def network_shape(settings: Settings) -> dict[str, int]:
    if settings.scenario.action_mode == "ranked":
        return {"candidates": settings.scenario.num_candidates}
    if settings.is_stock:
        return {"devices": settings.scenario.num_devices, "files": settings.scenario.num_files}
    return {k: v for k, v in settings.hyperparameters.items() if k in ("width", "depth", "sensing")}
