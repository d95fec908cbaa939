"""Work in other processes gives the user's own figures, or stops. It never hangs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client
from safetensors.numpy import save_file

from tests.playing import COMMAND
from tests.train.test_nothing_lost import dask_cluster, last_line, sweep
from train.cli import main

POLICIES = """
import multiprocessing, random, time
import numpy as np
from safetensors.numpy import load_file
from d2d_env import Schedule
LEVEL = load_file("weights.safetensors")["level"].item()

def sent(device, power=1.0):
    schedule = Schedule.idle(5, 4)
    schedule.power[device] = power
    return schedule

def weighted(obs):
    return sent(np.random.randint(5), LEVEL)

def drawing(obs):
    time.sleep(0.002)
    return sent(random.randrange(5))

def pooled(obs):
    if obs["delay_s"].any():
        return drawing(obs)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(sent, [0])

def model(rng):
    return {"positions_m": rng.uniform(0, 200, (5, 2))}
"""


@pytest.fixture
def own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(POLICIES)
    save_file({"level": np.ones(1)}, "weights.safetensors")
    return tmp_path


def draw_for_ever():
    import random
    import threading
    import time

    def draw():
        while not time.sleep(0.001):
            random.random()

    threading.Thread(target=draw, daemon=True).start()


@pytest.mark.slow
def test_dask_equals_this_machine_and_refuses_weights_that_native_code_opened(own, capsys):
    elsewhere = shutil.copytree(own, own / "elsewhere")
    save_file({"level": np.full(1, 0.1)}, str(elsewhere / "weights.safetensors"))
    with dask_cluster() as cluster, Client(cluster) as client:
        client.run(draw_for_ever)
        on_dask, networks = ("--dask", cluster.scheduler_address), ("--networks", "own:model")
        assert main(sweep("own:drawing", "there", *on_dask, *networks)) == 0
        assert main(sweep("own:drawing", "here", "--jobs", "1", *networks)) == 0
        pd.testing.assert_frame_equal(
            *(pd.read_csv(f"{out}/episodes.csv") for out in ("there", "here"))
        )
        client.run(os.chdir, str(elsewhere))
        assert main(sweep("own:weighted", "refused", *on_dask)) == 2
        assert "other weights or data" in last_line(capsys)


def finishes(words, cwd):
    done = subprocess.run(words, cwd=cwd, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_a_policy_may_start_its_own_pool(own):
    finishes([*COMMAND, *sweep("own:pooled", "out", "--jobs", "2", "--episodes", "1")], own)
    assert len(pd.read_csv("out/episodes.csv")) == 2


SCRIPT = """
import clnc_d2d, concurrent.futures, multiprocessing, numpy as np
{prepare}
def times(jobs):
    policies = dict(mine=lambda obs: choose(obs["rank"]), random="random")
    result = clnc_d2d.compare(policies, "tiny", episodes=4, action_mode="power", jobs=jobs)
    return [episode.elapsed_s for episode in result.episodes]
print(times(1) == times(2))
"""
RULE = "np.where(rank == rank.max(), 1.0, -1.0)"
WAYS = {
    "jax": f"import jax, jax.numpy as jnp\nchoose = jax.jit(lambda rank: j{RULE})",
    "threads": (
        f"pool = concurrent.futures.ThreadPoolExecutor(1)\nchoose = lambda rank: "
        f"pool.submit(lambda: {RULE}).result()"
    ),
    "spawn": f"multiprocessing.set_start_method('spawn')\nchoose = lambda rank: {RULE}",
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.slow
def test_jobs_give_the_same_episodes_where_a_fork_would_hang(way, tmp_path):
    if way == "spawn":  # Also beside a user's own package.
        (tmp_path / "agents").mkdir()
        (tmp_path / "agents" / "__init__.py").touch()
    (tmp_path / "script.py").write_text(SCRIPT.format(prepare=WAYS[way]))
    assert finishes([sys.executable, "script.py"], tmp_path).strip() == "True"


def test_a_reader_that_leaves_early_gets_no_error():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "scenario"], cwd=Path(__file__).parent, **pipes) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0
