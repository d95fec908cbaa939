"""From a folder whose own ``agents`` and ``train`` have nothing to do with ours."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import agents
import clnc_d2d
from tests.playing import run_command, run_python

SCRIPT = Path(sys.executable).with_name("clnc-d2d")
POLICY = """
import agents
from agents.policy import POWER
from .policy import POWER as SAME
from d2d_env import Schedule

class Mine(agents.Policy):
    def act(self, obs):
        schedule = Schedule.idle(*obs["has"].shape)
        schedule.power[self.rng.integers(len(schedule.power))] = POWER * SAME * agents.THEIRS
        return schedule
"""
COMPILED = """
import numba
import numpy as np

@numba.njit(cache=True)
def rule(rank):
    return np.where(rank == rank.max(), 1.0, -1.0)

def policy(obs):
    return rule(obs["rank"])
"""


@pytest.fixture
def theirs(tmp_path):
    (tmp_path / "agents").mkdir()
    (tmp_path / "agents" / "__init__.py").write_text("THEIRS = 1")
    (tmp_path / "agents" / "policy.py").write_text("POWER = 0.5")
    (tmp_path / "agents" / "mine.py").write_text(POLICY)
    (tmp_path / "train.py").write_text("raise SystemExit('their training started')")
    return tmp_path


def test_where_nothing_is_hidden_the_objects_are_the_same():
    assert clnc_d2d.__all__ == agents.__all__
    assert all(getattr(clnc_d2d, name) is getattr(agents, name) for name in agents.__all__)


@pytest.mark.slow
def test_scripts_the_command_line_and_its_workers_reach_both_packages(theirs):
    code = """
import agents
from clnc_d2d import *
import agents.policy
[episode] = compare([], num_devices=4, episodes=1).episodes
print(agents.THEIRS, agents.policy.POWER, episode.elapsed_s)"""
    expected_s = agents.compare([], num_devices=4, episodes=1, progress=False).episodes[0].elapsed_s
    assert run_python(code, theirs) == f"1 0.5 {expected_s}"
    (theirs / "agents" / "inner.py").write_text(
        "import clnc_d2d\nclass Own(clnc_d2d.Policy):\n"
        "    def act(self, obs): return clnc_d2d.make_policy('clnc', self.scenario).act(obs)"
    )
    code = """
import clnc_d2d, warnings
from agents.inner import Own
warnings.simplefilter("error")
print(clnc_d2d.compare([Own], num_devices=4, episodes=2, jobs=2).ratio("Own").value)"""
    assert run_python(code, theirs) == "1.0"
    for words, path in (
        ("compare --num-devices 4 --policies agents.mine:Mine", "."),
        ("sweep --vary num_devices --values 4 --jobs 2 --policies agents/mine.py:Mine", ""),
        ("compare --num-devices 4 --jobs 2 --policies agents.mine:Mine", ""),
    ):
        command, env = (
            [SCRIPT, *words.split(), "--episodes", "2"],
            os.environ | {"PYTHONPATH": path},
        )
        done = subprocess.run(command, cwd=theirs, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_a_users_cached_kernel_works_every_time_for_us_and_for_them(tmp_path):
    (tmp_path / "compiled.py").write_text(COMPILED)
    words = "compare --num-devices 4 --action-mode power --episodes 1 --policies compiled:policy"
    theirs = "import compiled, numpy; print(compiled.rule(numpy.int32([1, 2])))"
    for _ in range(2):
        assert (done := run_command(*words.split(), cwd=tmp_path)).returncode == 0, done.stderr
        assert run_python(theirs, tmp_path) == "[-1.  1.]"
