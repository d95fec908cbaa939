"""The SB3 model and its training env, for given settings."""

from typing import Any

import stable_baselines3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import VecEnv

from agents.learning.learned import STOCK_POLICIES, new_agent
from agents.learning.sb3_env import SB3VecEnv
from agents.learning.sb3_policy import AgentPolicy
from agents.learning.wrappers import AgentView, Mixture, ShapedRewards
from train.training.settings import MIX, Settings

_MAX_ROLLOUT_BYTES = 8 * 2**30


def build_model(settings: Settings) -> tuple[BaseAlgorithm, Any]:
    """The untrained model, and the network in it that is saved as the agent."""
    options, scenario = dict(settings.hyperparameters), settings.scenario
    num_envs = options.pop("num_envs")
    _check_memory(settings)
    options |= {"seed": settings.seed, "device": "cpu"}
    if settings.is_stock:
        algorithm = getattr(stable_baselines3, STOCK_POLICIES[settings.agent])
        shaped = ShapedRewards(SB3VecEnv(num_envs, scenario=scenario))
        model = algorithm("MultiInputPolicy", shaped, **options)
        return model, model.policy

    agent = new_agent(settings.agent, network_shape(settings), settings.seed)
    del options["width"], options["depth"]
    shares = [(num_envs // 16, changes) for changes in MIX if settings.mix]
    shares.insert(0, (num_envs - sum(count for count, _ in shares), {}))
    parts: list[VecEnv] = [
        AgentView(ShapedRewards(SB3VecEnv(count, scenario=scenario, **changes)), agent)
        for count, changes in shares
    ]
    first_rate = options["learning_rate"]
    options["learning_rate"] = lambda remaining: first_rate * max(remaining, 0.01)
    env = Mixture(parts) if settings.mix else parts[0]
    return stable_baselines3.PPO(AgentPolicy, env, policy_kwargs={"agent": agent}, **options), agent  # type: ignore[arg-type]


def network_shape(settings: Settings) -> dict[str, int]:
    if settings.is_stock:
        return {"devices": settings.scenario.num_devices, "files": settings.scenario.num_files}
    return {key: settings.hyperparameters[key] for key in ("width", "depth")}


def _check_memory(settings: Settings) -> None:
    options, devices = settings.hyperparameters, settings.scenario.num_devices
    kept = options.get("buffer_size", options["num_envs"] * options.get("n_steps", 5))
    per_step = devices * (devices + settings.scenario.num_files) * (16 if settings.is_stock else 32)
    if kept * per_step > _MAX_ROLLOUT_BYTES:
        raise ValueError(
            f"training {settings.agent} on this scenario would take about "
            f"{kept * per_step / 2**30:.0f} GiB; use fewer devices or files "
            "(ppo and ppo-search then serve any size)"
        )
