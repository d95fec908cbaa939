"""The SB3 model and its training env, for given settings."""

from typing import Any

import stable_baselines3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import VecEnv

from agents.learning.learned import STOCK_POLICIES, new_agent
from agents.learning.rewards import shape_reward
from agents.learning.sb3.agent_policy import AgentPolicy
from agents.learning.sb3.imitation import CriticImitation
from agents.learning.sb3.vec_env import SB3VecEnv
from agents.learning.sb3.wrappers import AgentView, InFileTimes, Mixture, Padded
from train.training.mixes import mix_of
from train.training.settings import Settings


def build_model(settings: Settings) -> tuple[BaseAlgorithm, Any]:
    """The untrained model, and the network in it that is saved as the agent."""
    options, scenario = dict(settings.hyperparameters), settings.scenario
    num_envs = options.pop("num_envs")
    options |= {"seed": settings.seed, "device": "cpu"}
    if settings.is_stock:
        algorithm = getattr(stable_baselines3, STOCK_POLICIES[settings.agent])
        shaped = shape_reward(SB3VecEnv(num_envs, scenario=scenario))
        model = algorithm("MultiInputPolicy", shaped, **options)
        return model, model.policy

    agent = new_agent(settings.agent, network_shape(settings), settings.seed)
    for key in network_shape(settings):
        del options[key]
    shares = [(num_envs // 16, changes) for changes in mix_of(settings.agent) if settings.mix]
    shares.insert(0, (num_envs - sum(count for count, _ in shares), {}))
    imitates = settings.agent == "ppo-coded-v2"
    algorithm, reward = (
        (CriticImitation, InFileTimes) if imitates else (stable_baselines3.PPO, shape_reward)
    )
    parts: list[VecEnv] = [
        AgentView(reward(SB3VecEnv(count, scenario=scenario, **changes)), agent)
        for count, changes in shares
    ]
    if (
        len(sizes := {changes.get("num_devices", scenario.num_devices) for _, changes in shares})
        > 1
    ):
        parts = [Padded(part, agent.choice_space(max(sizes)), max(sizes)) for part in parts]
    first_rate = options["learning_rate"]
    options["learning_rate"] = lambda remaining: first_rate * max(remaining, 0.01)
    env = Mixture(parts) if settings.mix else parts[0]
    return algorithm(AgentPolicy, env, policy_kwargs={"agent": agent}, **options), agent  # type: ignore[arg-type]


def network_shape(settings: Settings) -> dict[str, int]:
    if settings.is_stock:
        return {"devices": settings.scenario.num_devices, "files": settings.scenario.num_files}
    return {k: v for k, v in settings.hyperparameters.items() if k in ("width", "depth", "sensing")}
