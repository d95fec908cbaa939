"""Packets that are lost though the channel would carry them: independently, or in bursts.

Each draw depends on the seed, the slot and the link alone, and so not on what is sent.
"""

from d2d_env.engine.choices import UsefulLinks
from d2d_env.engine.state import (
    BY_REPORT,
    CHANCE_BAD,
    IN_TRUTH,
    IS_BAD,
    LONG_RUN,
    Constants,
    State,
    slot_key,
)
from d2d_env.radio.gilbert import follow_outcomes, next_loss_chance
from d2d_env.runtime.jit import leaf_kernel
from d2d_env.runtime.randomness import ERASURES, uniform


@leaf_kernel
def erase(constants: Constants, state: State, env: int, links: UsefulLinks) -> None:
    """Take the capacity from each link that loses its packet in this slot."""
    key = slot_key(state, env, ERASURES)
    for link in range(len(links.sender)):
        if is_erased(constants, state, env, key, links.sender[link], links.listener[link]):
            links.capacity[link] = 0.0


@leaf_kernel
def is_erased(
    constants: Constants, state: State, env: int, key: int, sender: int, listener: int
) -> bool:
    chance = constants.erasure_probability
    if constants.burst_slots:
        chance = state.losses[env, IS_BAD, sender, listener]
    elif constants.has_link_losses:
        chance = state.losses[env, LONG_RUN, sender, listener]
    return uniform(key, sender * state.has.shape[1] + listener) < chance


@leaf_kernel
def draw_link_states(state: State, env: int) -> None:
    """Draw the links' states for the coming slot, from only what the outcomes so far tell."""
    key, losses, num_devices = slot_key(state, env, ERASURES), state.losses[env], state.has.shape[1]
    for sender in range(num_devices):
        for listener in range(num_devices):
            draw = uniform(key, sender * num_devices + listener)
            losses[IS_BAD, sender, listener] = draw < losses[CHANCE_BAD, sender, listener]


@leaf_kernel
def step_link_states(constants: Constants, state: State, env: int) -> None:
    """Move every link's chain on to the next slot."""
    key, losses, num_devices = slot_key(state, env, ERASURES), state.losses[env], state.has.shape[1]
    expected, heard = state.served_by[env, BY_REPORT], state.served_by[env, IN_TRUTH]
    outage = 1.0 if constants.is_stale else 0.0  # On a stale channel, a failure proves nothing.
    follow_outcomes(
        losses[CHANCE_BAD], losses[LONG_RUN], constants.burst_slots, expected, heard, outage
    )
    for sender in range(num_devices):
        for listener in range(num_devices):
            now, long_run = losses[IS_BAD, sender, listener], losses[LONG_RUN, sender, listener]
            chance = next_loss_chance(now, long_run, constants.burst_slots)
            losses[IS_BAD, sender, listener] = (
                uniform(key, sender * num_devices + listener) < chance
            )
