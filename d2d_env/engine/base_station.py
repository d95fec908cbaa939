"""The base station of ``fallback_s``, which sends the requests that no device can serve.

With ``d2d_range_m``, those are also the ones whose file is cached only further away.
It sends them one after another from time 0, on a band of its own, and nobody relays its files.
"""

import numpy as np

from d2d_env.arguments.episode import Network
from d2d_env.arguments.radio import rate_table
from d2d_env.coding.bits import pack
from d2d_env.engine.state import State
from d2d_env.radio.rates import RATE_TOLERANCE
from d2d_env.runtime.arrays import Flags
from d2d_env.runtime.reach import possible_links, reachability
from d2d_env.scenario import Scenario


class BaseStations:
    """One for each env of a batch.

    Attributes:
        missed: N×F for each env: the requests that it sends.
        done_s: When it has sent the last.
        wait_s: For how long the episode went on for it, after the last slot.
    """

    def __init__(self, state: State) -> None:
        self.missed = np.zeros_like(state.wants)
        self.done_s, self.wait_s = np.zeros_like(state.elapsed_s), np.zeros_like(state.elapsed_s)

    def take_misses(self, state: State, env: int, scenario: Scenario, network: Network) -> None:
        """Hand an episode's misses to the base station, so that no device waits for them."""
        self.missed[env] = self.done_s[env] = self.wait_s[env] = 0
        if scenario.fallback_s is None:
            return
        reaches = reachability(_links(state, env, scenario, network))
        if scenario.d2d_range_m is not None:
            places_m = state.positions_m[env]
            reaches &= np.linalg.norm(places_m[:, None] - places_m, axis=2) <= scenario.d2d_range_m
        self.missed[env] = state.wants[env] & ~(reaches.T @ (state.has[env] > 0))
        self.done_s[env] = scenario.fallback_s * self.missed[env].sum()
        state.wanted_bits[env] &= ~pack(self.missed[env])
        state.initial_wants[env] -= self.missed[env].sum(axis=1)

    def finish(self, state: State) -> None:
        """Let the last step of an episode last until the queue is empty."""
        is_waiting = state.terminated & (state.elapsed_s < self.done_s)
        if is_waiting.any():
            self.wait_s[is_waiting] = (self.done_s - state.elapsed_s)[is_waiting]
            state.duration_s[is_waiting] += self.wait_s[is_waiting]
            state.elapsed_s[is_waiting] = self.done_s[is_waiting]


def _links(state: State, env: int, scenario: Scenario, network: Network) -> Flags:
    """The links that can carry a packet. On a fixed channel, they must support the lowest rate."""
    table = rate_table(scenario.rates)
    if table.size and scenario.has_fixed_report and not scenario.is_stale:
        return state.capacity[env] * (1 + RATE_TOLERANCE) >= table[0]
    return possible_links(scenario.num_devices, network.snr_db, network.erasure_probability)
