"""Building envs, playing episodes and running the command line, for all tests."""

import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import gymnasium as gym
import numpy as np
from hypothesis import strategies as st

import agents
from d2d_env import Schedule

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "stored"
ENV_ID, TURNS_ID = "CLNC-D2D-v0", "CLNC-D2D-Turns-v0"
PAPER_SCHEMES = ["uncoded", "rlnc", "idnc", "ra-idnc", "clnc", "clnc-sum-capacity"]
COMMAND = [sys.executable, "-m", "train"]
seeds = st.integers(0, 2**32 - 1)


class Slot(NamedTuple):
    before: dict
    action: np.ndarray
    after: dict
    duration_s: float
    info: dict


def make(**arguments):
    return gym.make(ENV_ID, disable_env_checker=True, **arguments).unwrapped


def play(env, policy, seed=0):
    """The slots of an episode. ``policy`` is a name, or has ``predict``."""
    if isinstance(policy, str):
        policy = agents.make_policy(policy, env, seed=seed)
    obs, _ = env.reset(seed=seed)
    slots, is_over = [], False
    while not is_over:
        action, _ = policy.predict(obs)
        after, reward, terminated, truncated, info = env.step(action)
        slots.append(Slot(obs, action, after, -reward, info))
        obs, is_over = after, terminated or truncated
    return slots


def completion_time_s(env, policy, seed=0):
    return play(env, policy, seed)[-1].info["completion_time_s"]


def join_rule(obs):
    return int(np.argmax([0, *obs[:5]]))


def schedule_of(env, sends, rate=None, power=None, **fields):
    """``sends`` maps each transmitter to its files."""
    schedule = Schedule.idle(env.scenario.num_devices, env.scenario.num_files)
    for device, files in sends.items():
        schedule.power[device] = (power or {}).get(device, 1.0)
        schedule.files[device, files] = True
    return Schedule(schedule.power, schedule.files, rate, **fields)


def snr_db_for(capacities):
    """The SNRs that give these capacities; a missing link for 0."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(2.0 ** np.asarray(capacities, float) - 1)


def linear_snr(obs):
    return np.expm1(obs["capacity"].astype(float) * np.log(2))


def run_command(*words, cwd=None):
    return subprocess.run([*COMMAND, *map(str, words)], cwd=cwd, capture_output=True, text=True)


def run_python(code, cwd=None, env=None):
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=cwd, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
