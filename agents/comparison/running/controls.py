"""Letting a control play with the settings of the learners that it is the control of."""

import contextlib
import dataclasses
from collections.abc import Sequence

import numpy as np

from agents.adapters.env_matching import env_for
from agents.comparison.running.plan import Plan
from agents.comparison.running.profiles import Profile, profile_of
from agents.comparison.running.seeds import TUNING_SEED
from agents.comparison.running.worker import Worker
from agents.policy import Interface
from agents.registry import is_built_in, split_options, with_options
from d2d_env import Scenario
from d2d_env.arguments.networks import NetworkError

_TRIAL_SEEDS, _TRIAL_SLOTS = range(TUNING_SEED, TUNING_SEED + 8), 30


def matched_worker(plan: Plan, learners: Sequence[Profile] = ()) -> Worker:
    """A worker for the plan, whose controls have the settings of its learners and of these."""
    worker = Worker(plan)
    if not plan.matches_controls:
        return worker
    profiles = [profile_of(worker.policy(0, run)) for run in range(len(plan.runs))]
    matched = _with_matched_controls(plan, profiles, learners)
    return worker if matched is plan else Worker(matched)


def _with_matched_controls(
    plan: Plan, profiles: Sequence[Profile], others: Sequence[Profile]
) -> Plan:
    """The plan with its controls matched, or the very same plan if none changes.

    Options that the user gave a control stay. So do all, if the learners disagree.
    """
    users = [one.interface for one in (*profiles, *others) if one.is_users]
    methods = {label: list(runs) for label, runs in plan.methods.items()}
    for run, profile in zip(plan.runs, profiles, strict=True):
        face, own = profile.interface
        learners = [one.options for one in users if one.face == face]
        do_agree = bool(learners) and all(one == learners[0] for one in learners)
        if is_built_in(run.given) and own and do_agree:
            fixed, wanted = split_options(run.given)[1], learners[0].items()
            added = {name: v for name, v in wanted if name not in fixed and own.get(name) != v}
            methods[run.label][run.number] = with_options(run.given, added)
    runs = (one for each in methods.values() for one in each)
    is_same = all(one is run.given for one, run in zip(runs, plan.runs, strict=True))
    return plan if is_same else dataclasses.replace(plan, methods=methods)


def has_choice(interface: Interface, scenario: Scenario) -> bool:
    """Whether different actions play out differently, in a few trials."""
    if interface.options.get("size") == 1:
        return False
    recorder, env, *_ = env_for(interface, scenario)
    with contextlib.suppress(NetworkError):  # The episodes themselves will tell.
        for seed in _TRIAL_SEEDS:
            ends = set()
            for stream in range(3):
                recorder.expect(seed, lambda _: None)
                env.action_space.seed(stream), env.reset()
                for _ in range(_TRIAL_SLOTS):
                    *_, terminated, truncated, info = env.step(env.action_space.sample())
                    if terminated or truncated:
                        break
                delays_s = np.asarray(env.unwrapped.full_observation()["delay_s"])
                ends.add((info["elapsed_s"], delays_s.tobytes()))
            if len(ends) > 1:
                return True
        return False
    return True
