"""Steps and decisions on the default scenario, as ratios to CartPole in the same run."""

import statistics
import time
from typing import Any

import gymnasium as gym
from timing import ENV_ID, Timer, cartpole_timer, random_actions, step_timer, use_one_core

import agents
from d2d_env.runtime.arrays import Observation

ROUNDS = 9
BATCH = 256
TURNS_ID = "d2d_env:CLNC-D2D-Turns-v0"


def batch_timer(env_id: str, mode: str = "schedule") -> Timer:
    envs = gym.make_vec(env_id, BATCH, action_mode=mode)
    envs.reset(seed=0)
    actions = random_actions(envs, 20, xor_only=(env_id, mode) == (ENV_ID, "schedule")) * 10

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


def decision_timer(name: str, observations: list[Observation]) -> Timer:
    policy = agents.make_policy(name, gym.make(ENV_ID))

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


def reset_timer(**arguments: Any) -> Timer:
    env = gym.make(ENV_ID, **arguments)

    def timer() -> float:
        started = time.perf_counter()
        for seed in range(500):
            env.reset(seed=seed)
        return (time.perf_counter() - started) / 500

    return timer


def print_ranked_mode() -> None:
    envs = [gym.make(ENV_ID, action_mode=mode) for mode in ("power", "ranked")]
    power, ranked = (step_timer(env, random_actions(env, 1000), 5000) for env in envs)
    print(f"the ranked mode: {median_ratio(power, ranked):.2f} × the steps/s of the mode power")
    power, ranked = (batch_timer(ENV_ID, mode) for mode in ("power", "ranked"))
    print(f"  in a batch of {BATCH}: {median_ratio(power, ranked):.2f} ×")


def print_other_channels() -> None:
    """Random roles transmit on more links, and at lower rates, than any sensible policy does."""
    for mode in ("schedule", "roles"):
        envs = {
            name: gym.make(ENV_ID, scenario=name, action_mode=mode)
            for name in ("paper", "pedestrian", "highway")
        }
        timers = {
            name: step_timer(env, random_actions(env, 1000), 2000) for name, env in envs.items()
        }
        for name in ("pedestrian", "highway"):
            print(
                f"a step in {name}, mode {mode}: "
                f"{median_ratio(timers[name], timers['paper']):.1f} × the default's"
            )
    own, usual = (
        reset_timer(networks=lambda rng: {"positions_m": rng.uniform(0, 500, (20, 2))}),
        reset_timer(),
    )
    print(
        f"a reset with networks: "
        f"{1e3 * statistics.median(own() - usual() for _ in range(ROUNDS)):.2f} ms more"
    )


def main() -> None:
    use_one_core()
    cartpole = cartpole_timer()
    print(f"CartPole: {1 / statistics.median(cartpole() for _ in range(ROUNDS)):,.0f} steps/s")
    for env_id in (ENV_ID, TURNS_ID):
        env = gym.make(env_id)
        single = step_timer(env, random_actions(env, 1000), 10_000)
        print(f"{env_id}: {1 / median_ratio(single, cartpole):.2f} × CartPole's steps/s")
        print(f"  in a batch of {BATCH}: {1 / median_ratio(batch_timer(env_id), cartpole):.2f} ×")
    print_ranked_mode()
    print_other_channels()
    for name in ("clnc", "search"):
        ratio = median_ratio(decision_timer(name, observations_met(name, 40)), cartpole)
        print(f"one {name} decision: {ratio:.1f} CartPole steps", flush=True)
    print(f"the env's share of training time for ppo: {env_share_of_training():.1%}")
    env, times_s = gym.make(ENV_ID, fading="static"), []
    for seed in range(31):
        obs, started = env.reset(seed=seed)[0], time.perf_counter()
        agents.lower_bound_s(obs, env.get_wrapper_attr("scenario"))
        times_s.append(time.perf_counter() - started)
    typical_s, longest_s = statistics.median(times_s[1:]), max(times_s[1:])
    print(f"the lower bound: {typical_s:.2f} s, and at most {longest_s:.2f} s")


if __name__ == "__main__":
    main()
