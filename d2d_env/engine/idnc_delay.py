"""The decoding delay of the IDNC literature: the intact packets that were of no use to a device.

It tells whether such a packet was lost, so neither an observation nor ``info`` may show it.
"""

from d2d_env.engine.choices import Workspace
from d2d_env.engine.erasures import is_erased
from d2d_env.engine.state import Constants, State, is_wanting, slot_key
from d2d_env.radio.rates import supports
from d2d_env.radio.shannon import capacity_of, sinr_of
from d2d_env.runtime.arrays import Floats, Ints
from d2d_env.runtime.jit import leaf_kernel
from d2d_env.runtime.randomness import ERASURES


@leaf_kernel
def count_idnc_delay(
    constants: Constants,
    state: State,
    env: int,
    senders: Ints,
    truth: Floats,
    is_mean_capacity: bool,
    work: Workspace,
) -> None:
    """Add a delivered slot to each listener's ``idnc_delay``.

    ``truth`` has the true SNRs, or what ``links_over_airtime`` has left.
    """
    power, key = state.power[env], slot_key(state, env, ERASURES)
    for listener in range(len(power)):
        if power[listener] > 0 or not _waits_on(constants, state, env, listener):
            continue
        for sender in senders:
            capacity = signal = power[sender] * truth[sender, listener]
            if not is_mean_capacity:
                capacity = capacity_of(sinr_of(signal, work.received[listener]))
            is_carried = supports(capacity, state.rate[env])
            if is_carried and not is_erased(constants, state, env, key, sender, listener):
                state.idnc_delay[env, listener] += 1
                break


@leaf_kernel
def _waits_on(constants: Constants, state: State, env: int, device: int) -> bool:
    """Whether it still wants files, and this slot has brought it none that it asked for."""
    for file in range(state.has.shape[2]):
        has_arrived = state.arrival[env, device, file] == state.slot[env] + 1
        if has_arrived and (state.wants[env, device, file] or not constants.has_requests):
            return False
    return is_wanting(state, env, device)
