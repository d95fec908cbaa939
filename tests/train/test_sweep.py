import contextlib
import csv
import json
import os
import shutil
import signal
import subprocess
import time

import pytest
from distributed import LocalCluster

import agents
from agents.learning.tensor_files import load_tensors, save_tensors
from agents.studies.folder import store
from agents.studies.folder.paper import paper_studies
from tests.playing import COMMAND, STORED, run_command
from train.cli import main

POLICIES = """
import os, time
import numpy as np
from d2d_env import Schedule

def dice(obs):
    schedule = Schedule.idle(*obs["has"].shape)
    schedule.power[np.random.randint(len(schedule.power))] = 1
    return schedule

def stalls(obs):
    if len(obs["has"]) == 5 and "STALL" in os.environ and os.listdir(os.environ["STALL"]):
        time.sleep(60)
    return dice(obs)

def moody(obs):
    if obs["capacity"][0, 1] > 7 and "MENDED" not in os.environ:
        raise KeyError("too loud")
    return dice(obs)
"""


@pytest.fixture
def own(tmp_path):
    (path := tmp_path / "own.py").write_text(POLICIES)
    return path


def sweep(folder, *policies, extra="--jobs 1"):
    fixed = "sweep --vary num_devices --values 3 5 --num-files 3 --cell-radius-m 200 --episodes 25"
    return [*fixed.split(), *extra.split(), "--out", str(folder), "--policies", *policies]


def outputs(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*.*")}


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_sweep_equals_compare_and_is_redrawn_from_its_saved_results(tmp_path):
    assert main(sweep(tmp_path, "uncoded")) == 0
    expected = agents.compare(
        "uncoded", num_devices=5, num_files=3, cell_radius_m=200, episodes=25, progress=False
    )
    found = [row for row in rows(tmp_path / "episodes.csv") if row["value"] == "5"]
    assert [float(row["completion_time_s"]) for row in found] == [
        e.completion_time_s for e in expected.episodes
    ]
    assert float(rows(tmp_path / "summary.csv")[-1]["ratio"]) == expected.ratio("uncoded").value
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["settings"]["episodes"]) == (1, 25)

    first = outputs(tmp_path)
    assert first["num_devices.pdf"].startswith(b"%PDF")
    for path in (
        *tmp_path.glob("summary.*"),
        *tmp_path.glob("num_devices.*"),
        *tmp_path.glob("parts/*"),
    ):
        path.unlink()
    assert main(["plot", str(tmp_path)]) == 0
    assert outputs(tmp_path) == first


@pytest.mark.slow
def test_results_are_the_same_for_any_workers_and_either_engine(tmp_path, own):
    policies = "random", "ppo", f"dice={own}:dice"
    assert main(sweep(tmp_path / "one", *policies)) == 0
    assert run_command(*sweep(tmp_path / "two", *policies, extra="--jobs 2")).returncode == 0
    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        assert (
            main(sweep(tmp_path / "dask", *policies, extra=f"--dask {cluster.scheduler_address}"))
            == 0
        )
    assert outputs(tmp_path / "one") == outputs(tmp_path / "two") == outputs(tmp_path / "dask")


@pytest.mark.slow
def test_a_killed_sweep_resumes_to_the_uninterrupted_result(tmp_path, own, capsys):
    policy, killed = f"{own}:stalls", tmp_path / "killed"
    words = [*COMMAND, *sweep(killed, policy, extra="--jobs 2")]
    process = subprocess.Popen(
        words, env=os.environ | {"STALL": str(killed / "parts")}, start_new_session=True
    )
    try:
        deadline = time.monotonic() + 200
        while len(list(killed.glob("parts/*.json"))) < 6:
            assert time.monotonic() < deadline and process.poll() is None
            time.sleep(0.05)
        assert main(sweep(killed, policy)) == 2
        assert "another clnc-d2d process" in capsys.readouterr().err
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    damaged, *kept = sorted(killed.glob("parts/*.json"))
    damaged.write_text("{")
    written = [path.stat().st_mtime_ns for path in kept]
    assert not (killed / "episodes.csv").exists()
    assert (
        main(sweep(killed, policy, extra="--resume --jobs 1"))
        == main(sweep(tmp_path / "whole", policy))
        == 0
    )
    assert outputs(killed) == outputs(tmp_path / "whole")
    assert [path.stat().st_mtime_ns for path in kept] == written


@pytest.mark.slow
def test_a_policy_may_live_in_the_users_own_train_py(tmp_path, own):
    policy = f"{own.rename(tmp_path / 'train.py')}:dice"
    done = run_command(*sweep(tmp_path / "out", policy, extra="--jobs 2"), cwd=tmp_path.parent)
    assert done.returncode == 0, done.stderr
    assert len(rows(tmp_path / "out" / "episodes.csv")) == 100


def test_other_settings_are_refused_by_name_and_nothing_of_the_users_is_lost(tmp_path, capsys):
    assert main(sweep(tmp_path / "a", "idnc")) == 0
    (tmp_path / "a" / "notes.txt").write_text("mine")
    before = outputs(tmp_path / "a")
    assert main(sweep(tmp_path / "a", "idnc", extra="--shadowing-db 8 --seed 1")) == 2
    message = capsys.readouterr().err
    assert "shadowing_db was 4.0 and is now 8.0" in message and "seed was 0 and is now 1" in message
    assert outputs(tmp_path / "a") == before
    assert main(sweep(tmp_path / "a", "idnc", extra="--seed 1 --overwrite --jobs 1")) == 0
    assert rows(tmp_path / "a" / "episodes.csv")[0]["seed"] == "1"
    assert (tmp_path / "a" / "notes.txt").read_text() == "mine"
    assert main(sweep(tmp_path, "idnc", extra="--overwrite")) == 2


def test_weights_that_change_during_a_sweep_are_never_mixed(tmp_path, capsys, monkeypatch):
    run = shutil.copytree(STORED / "v1" / "ppo", tmp_path / "run")
    save_part = store.save_part

    def save_while_training_goes_on(*arguments):
        save_part(*arguments)
        tensors, _ = load_tensors(run / "weights.safetensors")
        save_tensors(run / "weights.safetensors", {name: t / 2 for name, t in tensors.items()})

    monkeypatch.setattr(store, "save_part", save_while_training_goes_on)
    assert main(sweep(tmp_path / "out", str(run))) == 2
    assert f"the weights in {run} changed during the sweep" in capsys.readouterr().err
    assert not any(str(run) in part.read_text() for part in tmp_path.glob("out/parts/*.json"))


def test_a_policy_that_raises_is_named_and_the_rest_is_kept(tmp_path, own, capsys, monkeypatch):
    words = sweep(tmp_path / "a", f"moody={own}:moody")
    assert main(words) == 1
    kept = rows(tmp_path / "a" / "episodes.csv")
    seed = min(
        set(range(25))
        - {int(r["seed"]) for r in kept if (r["policy"], r["value"]) == ("moody", "3")}
    )
    assert f"policy 'moody' failed on seed {seed}: KeyError" in capsys.readouterr().err
    assert 50 < len(kept) < 100 and " failed |" in (tmp_path / "a" / "summary.md").read_text()
    monkeypatch.setenv("MENDED", "1")
    assert main(words) == 0
    assert len(rows(tmp_path / "a" / "episodes.csv")) == 100


def test_names_stay_text_in_every_output(tmp_path):
    labels = ["=SUM(A1)", r"_a|b$\x{ & <i>$", "a;=1"]
    assert main(sweep(tmp_path, *(f"{label}=idnc" for label in labels))) == 0
    for name in ("episodes.csv", "summary.csv"):
        assert {row["policy"] for row in rows(tmp_path / name)} == {
            "clnc",
            "'=SUM(A1)",
            *labels[1:],
        }
        assert '"a;=1"' in (tmp_path / name).read_text()
    assert r"| \_a\|b\$\\x{ \& \<i\>\$ |" in (tmp_path / "summary.md").read_text()
    latex = r"\_a\textbar{}b{\char36}\textbackslash{}x\{ \& \textless{}i\textgreater{}{\char36} &"
    assert latex in (tmp_path / "summary.tex").read_text()
    assert [
        text.get_text() for text in agents.Sweep.load(tmp_path).figure().legends[0].get_texts()
    ][1:] == labels


def test_any_argument_can_be_varied(tmp_path):
    fixed = f"--policies idnc --episodes 2 --jobs 1 --scenario tiny --overwrite --out {tmp_path}"
    for varied in (
        "fading none static",
        "noise-dbm-hz -174 -170",
        "rate_threshold 0.5,5",
        "max_slots 1",
    ):
        argument, *values = varied.split()
        assert main(["sweep", "--vary", argument, "--values", *values, *fixed.split()]) == 0
        assert len(rows(tmp_path / "summary.csv")) == 2 * len(",".join(values).split(","))


@pytest.mark.slow
def test_reproduce_runs_the_five_studies_at_both_thresholds(tmp_path):
    assert (
        main(f"reproduce --quick --episodes 2 --policies rlnc --jobs 1 --out {tmp_path}".split())
        == 0
    )
    medians = {
        (row["study"], row["panel_rate_threshold"], row["value"], row["policy"]): float(
            row["median_time_s"]
        )
        for row in rows(tmp_path / "summary.csv")
    }
    assert len(medians) == 5 * 2 * 3 * 2 and len(list(tmp_path.glob("*.png"))) == 5
    small, large = (medians["file-size", "5.0", size, "clnc"] for size in ("500000.0", "4000000.0"))
    assert large == pytest.approx(8 * small)
    sizes = {s.name: (s.scenario.num_devices, s.scenario.num_files) for s in paper_studies(False)}
    assert (sizes["devices"][1], sizes["file-size"], sizes["demand"]) == (20, (20, 15), (10, 8))
