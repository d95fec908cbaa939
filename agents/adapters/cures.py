"""What to tell a user who gave something else than a policy."""

import contextlib

import numpy as np

from agents.adapters.adapt import Model
from agents.adapters.fresh_start import clean_copy
from agents.adapters.recorder import bare_env
from d2d_env import Scenario
from d2d_env.views.observations import as_batch


def refuse_rllib_module(model: Model) -> None:
    if hasattr(model, "forward_inference") and not hasattr(model, "predict"):
        raise ValueError(
            "an RLlib module takes batches of tensors; write a function from one observation to "
            "one action that calls its forward_inference, and give agents.adapt(function, face=...)"
        )


def cure_for_estimate(model: Model, scenario: Scenario, seed: int) -> str:
    """A sentence, if a function that failed as a policy gives one number for a batch of one."""
    if hasattr(model, "predict"):
        return ""
    with contextlib.suppress(Exception, SystemExit):
        batch = as_batch(bare_env("schedule", scenario).reset(seed=seed)[0])
        if np.shape(clean_copy(model)(batch)) in ((1,), (1, 1)):
            return (
                ". It looks like an estimate of the time left, which is no policy; give "
                'agents.make_policy("coded-search", scenario, time_left=...) in its place'
            )
    return ""
