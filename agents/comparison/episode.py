"""One policy on one seed, and what is measured of it."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from agents.comparison.entrants import Entrant, PolicyError
from d2d_env.env import D2DEnv
from d2d_env.runtime.arrays import Observation
from d2d_env.runtime.limits import RATE_TOLERANCE


@dataclass(frozen=True)
class Episode:
    """``completion_time_s`` and ``mean_wait_s`` are None unless the episode finished.

    ``mean_wait_s`` is the time until a wanted file became usable, averaged over all wanted files.
    """

    policy: str
    seed: int
    finished: bool
    completion_time_s: float | None
    elapsed_s: float
    slots: int
    transmitters_per_slot: float
    mean_wait_s: float | None
    energy_j: float
    under_threshold_share: float
    rlnc_share: float
    decision_time_s: float | None = None  # Per slot, by the wall clock.
    optimum_s: float | None = None
    lower_bound_s: float | None = None


class PlayedSlot(NamedTuple):
    obs: Observation  # After the slot.
    duration_s: float
    info: dict[str, Any]
    decision_time_s: float


def play(entrant: Entrant, env: D2DEnv, obs: Observation, seed: int) -> Iterator[PlayedSlot]:
    """The slots of the episode that ``env.reset(seed=seed)`` has just begun with ``obs``."""
    entrant.begin(seed)
    is_over = False
    while not is_over:
        try:
            started = time.perf_counter()
            action = entrant.act(obs)
            decision_time_s = time.perf_counter() - started
            obs, reward, terminated, truncated, info = env.step(action)
        except Exception as error:
            raise PolicyError(
                f"policy {entrant.label!r} failed on seed {seed}: {type(error).__name__}: {error}"
            ) from error
        is_over = terminated or truncated
        yield PlayedSlot(obs, -reward, info, decision_time_s)


def run_episode(entrant: Entrant, env: D2DEnv, seed: int) -> Episode:
    scenario = env.scenario
    obs, _ = env.reset(seed=seed)
    wanted = missing = int(obs["initial_wants"].sum())
    slots = transmitters = slow_slots = rlnc_slots = 0
    waited_s = full_power_s = deciding_s = 0.0
    for slot in play(entrant, env, obs, seed):
        info = slot.info
        slots += 1
        transmitters += int(np.count_nonzero(info["power"]))
        slow_slots += 0 < info["rate"] * (1 + RATE_TOLERANCE) < scenario.rate_threshold
        rlnc_slots += info["rlnc"]
        waited_s += missing * slot.duration_s
        full_power_s += float(info["power"].sum()) * slot.duration_s
        deciding_s += slot.decision_time_s
        missing = slot.obs["has"].size - int(np.count_nonzero(slot.obs["has"]))
    full_power_w = 10 ** (scenario.max_power_dbm_hz / 10 - 3) * scenario.bandwidth_hz
    finished = "completion_time_s" in info
    return Episode(
        policy=entrant.label,
        seed=seed,
        finished=finished,
        completion_time_s=info.get("completion_time_s"),
        elapsed_s=info["elapsed_s"],
        slots=slots,
        transmitters_per_slot=transmitters / slots,
        mean_wait_s=waited_s / wanted if finished else None,
        energy_j=full_power_s * full_power_w,
        under_threshold_share=slow_slots / slots,
        rlnc_share=rlnc_slots / slots,
        decision_time_s=deciding_s / slots,
    )
