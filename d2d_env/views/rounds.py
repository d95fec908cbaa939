"""A *round*: the devices decide on one slot in turn. It is built from the observation alone."""

from typing import Any

import numpy as np

from d2d_env.coding.bits import pack
from d2d_env.coding.demand import Files, count_offered
from d2d_env.radio.rates import RateRules, rate_floor
from d2d_env.radio.shannon import snr_for, snr_matrix
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.runtime.jit import inner_kernel, kernel, leaf_kernel
from d2d_env.scenario import Scenario
from d2d_env.views.demand import planning_demand
from d2d_env.views.forecast import best_slot, weigh_files, weigh_requests
from d2d_env.views.relaying import path_times
from d2d_env.views.supply import lasting_capacity
from d2d_env.views.turn_features import POWERS, Round, blank_round, describe_turn, join

_LISTENING = -0.5  # The level of a listener with the priority 1.


class Rounds:
    """A round for each env of a batch. A choice is 0 to listen, or 1 + an index into ``POWERS``.

    ``rules`` is a ``RateRules`` as a plain tuple, and ``where`` marks the envs that are meant.
    """

    def __init__(self, num_envs: int, num_devices: int) -> None:
        self.arrays = blank_round(num_envs, num_devices)
        self._everywhere = np.ones(num_envs, bool)

    def open(
        self, obs: Observation, scenario: Scenario, rules: Any, where: Array | None = None
    ) -> None:
        """Begin a round, from a batch of observations that ``for_planning`` has seen."""
        observed = *planning_demand(obs, scenario), obs["capacity"], lasting_capacity(obs, scenario)
        where = self._everywhere if where is None else where
        _open(self.arrays[:], observed, rules, "wants" in obs, where)

    def deciding(self) -> Array:
        """The device whose turn it is, in each env."""
        return self.arrays.order[np.arange(len(self.arrays.turn)), self.arrays.turn]

    def choose(self, choices: Array, rules: Any, where: Array | None = None) -> int:
        """Take a turn in each open round. Return how many of them that closes."""
        return _choose(self.arrays[:], rules, choices, self._everywhere if where is None else where)

    def replace_useless(self, where: Array | None = None) -> None:
        """Where a closed round would serve nobody, let its first device send alone instead.

        On a fixed channel, a deterministic agent would otherwise repeat that slot for ever.
        """
        this = self.arrays
        is_served = this.signal >= this.least_sinr[:, None] * (this.received - this.signal)
        is_useless = ~(is_served & (this.levels <= 0)).any(axis=1)
        envs = np.flatnonzero(is_useless if where is None else is_useless & where)
        this.levels[envs] = _LISTENING
        this.levels[envs, this.order[envs, 0]] = 1


@kernel
def _open(plain: Any, observed: Any, plain_rules: Any, has_requests: bool, where: Array) -> None:
    has, wanted, wants, capacity, lasting = observed
    this, rules, scratch = Round(*plain), RateRules(*plain_rules), np.empty((4, has.shape[1]))
    for env in range(len(has)):
        if not where[env]:
            continue
        files = Files(pack(has[env]), pack(wanted[env]))
        if has_requests:
            _weigh_requests(this, env, files, path_times(lasting[env], plain_rules, np.True_))
        else:
            _weigh_all_files(this, env, files, wants[env], lasting[env])
        this.least_sinr[env] = max(snr_for(rate_floor(files, capacity[env], rules)), 1e-30)
        _begin(this, env, snr_matrix(capacity[env]))
        _line_up(this, env, rules, scratch)
        describe_turn(this, env, rules, scratch)


@inner_kernel
def _weigh_all_files(this: Round, env: int, files: Files, wants: Array, lasting: Array) -> None:
    """Each listens with a priority in proportion to its worth, as far as the range allows."""
    worth = this.worth[env]
    this.time_to_go[env] = weigh_files(wants, files, lasting, worth)
    most = max(worth.max(), 1e-300)
    for listener in range(len(worth)):
        this.levels[env, listener] = -max(1 + np.log2(worth[listener] / most + 1e-9) / 4, 0.0)
        for sender in range(len(worth)):
            has_offer = count_offered(files, sender, listener) > 0
            this.link_worth[env, sender, listener] = worth[listener] * has_offer


@inner_kernel
def _weigh_requests(this: Round, env: int, files: Files, paths: Array) -> None:
    """All listen with the priority 1, since the env's values already weigh them."""
    link_worth, values = this.link_worth[env], np.empty((len(paths), 64 * files.has.shape[1]))
    this.time_to_go[env] = weigh_requests(files, paths, link_worth, values)
    for listener in range(len(paths)):
        this.levels[env, listener], this.worth[env, listener] = _LISTENING, 0.0
        for worth in link_worth[:, listener]:
            this.worth[env, listener] = max(this.worth[env, listener], worth)


@leaf_kernel
def _begin(this: Round, env: int, snr: Array) -> None:
    for sender in range(len(snr)):
        this.signal[env, sender], this.received[env, sender] = 0.0, 1.0
        this.held_worth[env, sender] = this.worth[env, sender]
        for listener in range(len(snr)):
            has_offer = this.link_worth[env, sender, listener] > 0
            this.snr[env, sender, listener] = snr[sender, listener]
            this.useful_snr[env, sender, listener] = snr[sender, listener] * has_offer
    this.is_open[env], this.turn[env] = True, 0


@leaf_kernel
def _line_up(this: Round, env: int, rules: RateRules, scratch: Array) -> None:
    """Order the devices by falling rate × worth served alone, and note what later ones reach."""
    alone, order, useful = this.alone[env], this.order[env], this.useful_snr[env]
    for device in range(len(order)):
        rate, served, _ = best_slot(
            useful[device], this.link_worth[env, device], this.least_sinr[env], rules, scratch
        )
        alone[device] = rate * served
    for device in range(len(order)):
        place = 0
        for other in range(len(order)):
            is_tied = (alone[other] == alone[device]) & (other < device)
            place += (alone[other] > alone[device]) | is_tied
        order[place] = device
    later = this.later_snr[env]
    later[-1].fill(0)
    for turn in range(len(order) - 2, -1, -1):
        for listener in range(len(order)):
            later[turn, listener] = max(
                later[turn + 1, listener], useful[order[turn + 1], listener]
            )


@kernel
def _choose(plain: Any, plain_rules: Any, choices: Array, where: Array) -> int:
    this, rules, closed = Round(*plain), RateRules(*plain_rules), 0
    scratch = np.empty((4, this.order.shape[1]))
    for env in range(len(choices)):
        if not (where[env] and this.is_open[env]):
            continue
        if choices[env] > 0:
            join(this, env, POWERS[choices[env] - 1])
        this.is_open[env] = _pass_on(this, env)
        if this.is_open[env]:
            describe_turn(this, env, rules, scratch)
        else:
            closed += 1
    return closed


@leaf_kernel
def _pass_on(this: Round, env: int) -> bool:
    """Give the turn to the next device that could reach a listener. False if there is none."""
    for turn in range(this.turn[env] + 1, this.order.shape[1]):
        useful, reaches = this.useful_snr[env, this.order[env, turn]], False
        for listener in range(len(useful)):
            is_loud = useful[listener] >= this.least_sinr[env] * this.received[env, listener]
            is_better = useful[listener] > this.signal[env, listener]
            reaches |= is_loud & is_better & (this.levels[env, listener] <= 0)
        if reaches:
            this.turn[env] = turn
            return True
    return False
