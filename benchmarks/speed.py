"""Steps and decisions on the default scenario, as ratios to CartPole in the same run."""

import functools
import statistics
import time
from typing import Any

import gymnasium as gym
from timing import ENV_ID, Timer, cartpole_timer, random_actions, step_timer, use_one_core

import agents
from d2d_env.runtime.arrays import Observation

ROUNDS = 9
BATCH = 256


def batch_timer() -> Timer:
    envs = gym.make_vec("CLNC-D2D-v0", BATCH)
    envs.reset(seed=0)
    actions = random_actions(envs, 20, xor_only=True) * 10

    def timer() -> float:
        started = time.perf_counter()
        for action in actions:
            envs.step(action)
        return (time.perf_counter() - started) / len(actions) / BATCH

    return timer


def observations_met(name: str, episodes: int) -> list[Observation]:
    env, met = gym.make(ENV_ID), []
    policy = agents.make_policy(name, env)
    for seed in range(episodes):
        obs, is_over = env.reset(seed=seed)[0], False
        while not is_over:
            met.append(obs)
            obs, _, terminated, truncated, _ = env.step(policy.predict(obs)[0])
            is_over = terminated or truncated
    return met


def decision_timer(name: str, observations: list[Observation], **options: Any) -> Timer:
    policy = agents.make_policy(name, gym.make(ENV_ID), **options)

    def timer() -> float:
        started = time.perf_counter()
        for obs in observations:
            policy.predict(obs)
        return (time.perf_counter() - started) / len(observations)

    return timer


def median_ratio(timer: Timer, yardstick: Timer) -> float:
    """The two take turns, so that a slow spell of the machine hits both."""
    timer()
    return statistics.median(timer() / yardstick() for _ in range(ROUNDS))


def literal_ratio() -> float:
    """Over every tenth slot of an episode, since the literal version takes seconds for each."""
    observations = observations_met("clnc", 1)[5::10]
    mwis = functools.partial(agents.greedy_mwis, one_transmitter=True)
    fast = decision_timer("clnc", observations)
    literal_s = decision_timer("clnc", observations, mwis=mwis)()
    return literal_s / statistics.median(fast() for _ in range(ROUNDS))


def env_share_of_training() -> float:
    """The time inside the SB3 adapter and the env, over ten updates of ``ppo``."""
    from train.training.models import build_model
    from train.training.settings import new_settings

    model: Any = build_model(new_settings(None, {}, agent="ppo"))[0]
    adapter, inside_s = model.env.unwrapped, []
    step_wait = adapter.step_wait

    def timed_step() -> Any:
        started = time.perf_counter()
        result = step_wait()
        inside_s.append(time.perf_counter() - started)
        return result

    model.learn(4096)
    adapter.step_wait = timed_step
    started = time.perf_counter()
    model.learn(10 * 4096)
    return sum(inside_s) / (time.perf_counter() - started)


def main() -> None:
    use_one_core()
    cartpole, env = cartpole_timer(), gym.make(ENV_ID)
    print(f"CartPole: {1 / statistics.median(cartpole() for _ in range(ROUNDS)):,.0f} steps/s")
    single = step_timer(env, random_actions(env, 1000), 10_000)
    print(f"gym.make env: {1 / median_ratio(single, cartpole):.2f} × CartPole's steps/s")
    print(f"vector env of {BATCH}: {1 / median_ratio(batch_timer(), cartpole):.2f} ×")
    for name in ("clnc", "search"):
        ratio = median_ratio(decision_timer(name, observations_met(name, 40)), cartpole)
        print(f"one {name} decision: {ratio:.1f} CartPole steps", flush=True)
    print(f"clnc against the literal networkx version: {literal_ratio():,.0f} × faster", flush=True)
    print(f"the env's share of training time for ppo: {env_share_of_training():.1%}")


if __name__ == "__main__":
    main()
