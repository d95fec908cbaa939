"""Numba runs Python code to hand over an array. If that array is one of a tuple, Ctrl-C at that
moment comes out as a SystemError, which a comparison would take for a fault of the policy."""

import contextlib
import itertools
import sys

import pytest

import agents
from tests.playing import make

HANDING_OVER = "_numba_unpickle"
HAND_NOTHING_OVER = (
    "random",
    "rlnc",
    "uncoded",
    "join-rule",
    "ranked-constant",
    "ranked-rule",
    "aloha",
    "local-max",
    "carrier-sense",
    "ppo-local",
)


@contextlib.contextmanager
def ctrl_c_at(handover):
    met = itertools.count()

    def watch(frame, event, _):
        if event == "call" and frame.f_code.co_name == HANDING_OVER and next(met) == handover:
            raise KeyboardInterrupt

    sys.setprofile(watch)
    try:
        yield
    finally:
        sys.setprofile(None)


def count_interrupts(work):
    """Interrupt ``work`` at each handover in turn, until it gets to its end."""
    work()
    for handover in itertools.count():
        with contextlib.suppress(KeyboardInterrupt), ctrl_c_at(handover):
            work()
            return handover


@pytest.mark.parametrize(
    ("name", "options"),
    [(name, {}) for name in agents.POLICY_NAMES if name not in (*HAND_NOTHING_OVER, "plan")]
    + [("clnc", {"mwis": agents.greedy_mwis}), ("plan", {"tries": 1})],
)
def test_ctrl_c_in_a_decision_stays_an_interrupt(name, options):
    env = make(num_devices=3, num_files=2, fading="static")
    policy, seeds = agents.make_policy(name, env, **options), itertools.count()
    assert count_interrupts(lambda: env.step(policy.predict(env.reset(seed=next(seeds))[0])[0]))
