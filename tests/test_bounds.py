"""No combination of arguments takes a kernel out of its arrays."""

import os
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

import agents
from tests.playing import ROOT, run_python

CHECKED = {
    "NUMBA_BOUNDSCHECK": "1",
    "NUMBA_OPT": "0",
    "NUMBA_CACHE_DIR": str(ROOT / "build" / "checked-kernels"),
}


@pytest.mark.slow
def test_random_combinations_of_all_arguments_stay_within_bounds():
    command = [sys.executable, "-m", "tests.combinations", "400"]
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | CHECKED, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-600:] + done.stderr


@pytest.mark.slow
def test_checked_kernels_are_never_taken_for_plain_ones():
    code = "from d2d_env.runtime import jit; print(jit._fingerprint(jit.__name__))"
    assert run_python(code) != run_python(code, env=os.environ | CHECKED)


def test_a_file_that_is_taken_from_a_drawn_cache_has_room():
    for seed in range(300):
        obs, _ = gym.make_vec("CLNC-D2D-v0", num_envs=1, wants=np.eye(3, 8, 5)).reset(seed=seed)
        assert (obs["wants"] > obs["has"]).any()
    cell = {"wants": np.eye(4, 8, 4), "fading": "none", "episodes": 200, "progress": False}
    assert agents.compare(["rlnc"], **cell).summaries["rlnc"].unfinished == 0


def test_no_kernel_indexes_through_flat_which_the_checks_miss():
    sources = [*ROOT.glob("d2d_env/**/*.py"), *ROOT.glob("agents/**/*.py")]
    assert [path.name for path in sources if ".flat[" in path.read_text("utf-8")] == []
