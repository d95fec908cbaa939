"""No run loses or fakes a result."""

import contextlib
import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster

import agents
from agents.comparison.running.plan import Plan
from agents.learning.tensor_files import load_tensors, save_tensors
from agents.studies.folder import checksums
from agents.studies.folder import cluster as dask_engine
from agents.studies.folder.plan import FolderPlan, Study
from agents.studies.folder.workers import order_for
from d2d_env import Scenario, load_scenario, save_scenario
from d2d_env.files import atomic
from tests.playing import COMMAND, STORED, run_command
from train.cli import main

POLICY = """
import os, signal, sys
import numpy as np
from d2d_env import Schedule
from own_helper import POWER
LEVEL = POWER * np.load(os.path.join(os.path.dirname(__file__), "level.npy")).item()

def rule(obs):
    schedule = Schedule.idle(*obs["has"].shape)
    schedule.power[np.random.randint(len(schedule.power))] = LEVEL
    return schedule

def after(episodes, stop):
    begun = []
    def policy(obs):
        if not obs["delay_s"].any() and (obs["initial_wants"] + obs["rank"] == 4).all():
            begun.append(obs)
        if len(begun) > episodes:
            stop()
        return rule(obs)
    return policy

interrupted = after(3, lambda: signal.raise_signal(signal.SIGINT))
broken = after(3, lambda: 1 / 0)
leaves = after(0, lambda: sys.exit(0))
dies = after(0, lambda: os._exit(0))
"""


@pytest.fixture
def own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own_helper.py").write_text("POWER = 1.0")
    np.save(tmp_path / "level.npy", 1.0)
    (tmp_path / "own.py").write_text(POLICY)
    return tmp_path


@contextlib.contextmanager
def dask_cluster(workers=1):
    where = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=workers, threads_per_worker=1, **where) as cluster:
        yield cluster


def sweep(policy, out, *extra):
    fixed = "sweep --scenario tiny --vary num_files --values 4 --episodes 3"
    return [
        *fixed.split(),
        "--policies",
        f"mine={policy}",
        "--out",
        str(out),
        *(extra or ["--jobs", "1"]),
    ]


def energy_j(folder):
    with Path(folder, "episodes.csv").open(newline="") as file:
        return [row["energy_j"] for row in csv.DictReader(file) if row["policy"] == "mine"]


def last_line(capsys):
    return capsys.readouterr().err.splitlines()[-1]


@pytest.mark.slow
def test_a_worker_runs_what_the_manifest_names_or_the_sweep_stops(own, capsys, monkeypatch):
    shutil.copytree(STORED / "v1" / "ppo", "run")
    elsewhere = shutil.copytree(own, own / "elsewhere")
    tensors, _ = load_tensors(weights := elsewhere / "run" / "weights.safetensors")
    save_tensors(weights, {name: tensor / 2 for name, tensor in tensors.items()})
    (elsewhere / "own_helper.py").write_text("POWER = 0.125")
    edits = (
        lambda: None,
        lambda: (own / "own.py").write_text(POLICY.replace("= LEVEL", "= LEVEL / 2")),
        lambda: (own / "own_helper.py").write_text("POWER = 0.25"),
        lambda: np.save(own / "level.npy", 0.3),
    )
    with dask_cluster() as cluster:
        on_dask, seen = ("--dask", cluster.scheduler_address), []
        for index, edit in enumerate(edits):
            edit()
            assert main(sweep("own:rule", f"dask{index}", *on_dask)) == 0
            assert main(sweep("own:rule", f"here{index}")) == 0
            assert energy_j(f"dask{index}") == energy_j(f"here{index}") not in seen
            seen.append(energy_j(f"dask{index}"))
        assert main(sweep("own:rule", "here0")) == 2
        assert "code_sha256: mine: " in last_line(capsys)

        with Client(cluster) as client:
            client.run(os.chdir, str(elsewhere))
        for policy, cause in (("run", "a worker has others"), ("own:rule", "a worker has another")):
            assert main(sweep(policy, f"refused-{len(cause)}{policy[0]}", *on_dask)) == 2
            assert cause in last_line(capsys)
        newer = checksums.of_software() | {"clnc-d2d": "9.0"}
        monkeypatch.setattr(checksums, "of_software", lambda: newer)
        assert main(sweep("search", "newer", *on_dask)) == 2
        assert "and this sweep 9.0" in last_line(capsys)


def test_a_mended_policy_is_played_anew_in_full(own):
    (own / "own.py").write_text(POLICY + "mine = after(4, lambda: 1 / 0)")
    assert main(sweep("own:mine", "out")) == 1
    (own / "own.py").write_text(POLICY + "mine, LEVEL = rule, 0.5")
    assert main(sweep("own:mine", "out")) == main(sweep("own:mine", "fresh")) == 0
    assert energy_j("out") == energy_j("fresh")


@pytest.mark.slow
def test_a_cluster_without_workers_or_that_stops_gets_one_line(own, capsys):
    with dask_cluster(0) as cluster:
        words = sweep("search", "out", "--dask", cluster.scheduler_address)
        assert main([*words, "--wait-for-workers-s", "0"]) == 1
        assert "no worker" in (line := last_line(capsys)) and "same command again" in line
        stopper = threading.Timer(3, cluster.close)
        stopper.start()
        assert main(words) == 1
        stopper.join()
    assert "Dask" in last_line(capsys)


def test_tasks_share_one_copy_of_a_trace():
    scenario = Scenario(snr_db=np.random.default_rng(0).normal(20, 5, (400, 20, 20)))
    study = Study("a", "num_files", (2, 3, 4), scenario)
    plan = FolderPlan(Plan(study.points, {"clnc": ["clnc"]}, range(200)), (study,))
    orders = [order_for(plan, part) for part in plan.parts]
    with dask_cluster(0) as cluster, Client(cluster) as client:
        futures = dask_engine._submit(client, orders)
        client.nthreads()
        assert len(futures) == 30 and len({id(m) for order in orders for m in order.matrices}) == 1
    assert len(json.dumps(plan.settings)) < 2000


@pytest.mark.parametrize(
    "words", [sweep("own:leaves", "out"), sweep("own:dies", "out", "--jobs", "2")]
)
@pytest.mark.slow
def test_a_policy_that_exits_is_a_failure(own, words):
    done = run_command(*words, cwd=own)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "same command" in done.stderr.splitlines()[-1]


@pytest.mark.parametrize(("policy", "code"), [("interrupted", 130), ("broken", 1)])
def test_a_stopped_comparison_keeps_and_shows_its_finished_seeds(own, capsys, policy, code):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    assert main(f"compare --scenario tiny --policies own:{policy} --out kept.json".split()) == code
    shown = capsys.readouterr()
    assert "seeds 0 to 2" in shown.out and "go on with --seed 3" in shown.err
    assert [one["seed"] for one in json.loads(Path("kept.json").read_text())["episodes"]] == [
        0,
        1,
        2,
    ] * 2


@pytest.mark.slow
def test_ctrl_c_keeps_the_seeds_of_all_jobs_and_the_time_left_comes_early(own):
    words = "compare --policies search --episodes 900000 --jobs 2 --out kept.csv"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *words.split()], start_new_session=True, **pipes) as process:
        try:
            assert " left" in next(line for line in process.stderr if "900,000" in line)
            os.killpg(process.pid, signal.SIGINT)
            _, errors = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 130 and "Traceback" not in errors
    assert len(Path("kept.csv").read_text().splitlines()) > 2


def test_any_number_of_jobs_gives_the_same_episodes(own):
    def episodes(jobs):
        policies = {"own": "own:rule", "random": "random", "closure": lambda obs: -np.ones(27)}
        result = agents.compare(policies, "tiny", episodes=6, jobs=jobs, progress=False)
        return [vars(one) | {"decision_time_s": 0} for one in result.episodes]

    assert episodes(1) == episodes(3)


def test_options_and_the_reference_reach_comparisons_and_sweeps(own, capsys):
    policies = "--policies bold=search:margin_db=0 search:margin_db=4,idnc:max_transmitters=none"
    common = f"--scenario stale --episodes 2 --reference bold {policies}"
    assert main(f"compare {common} --num-files 3 --out a.json".split()) == 0
    assert "ratio to bold" in capsys.readouterr().out
    assert main(f"sweep {common} --vary num_files --values 3 --jobs 1 --out b".split()) == 0
    scenario = load_scenario("stale", num_files=3)
    made = {
        name: agents.make_policy("search", scenario, margin_db=db)
        for name, db in (("a", 0), ("b", 4))
    }
    expected = agents.compare(made, scenario, episodes=2, progress=False, reference="a").ratio("b")
    with Path("b/summary.csv").open(newline="") as file:
        assert [float(row["ratio"]) for row in csv.DictReader(file)][:2] == [1, expected.value]
    assert main(["compare", "--policies", "rlnc:margin_db=1"]) == 2


@pytest.mark.slow
def test_the_suite_writes_one_table_and_one_figure_and_resumes(own, capsys):
    words = ["suite", "--episodes", "2", "--jobs", "1", "--policies", "search", "--no-tune"]
    assert main(words) == 0
    assert "| Policy | paper | hall | stale | vehicles | realistic |" in capsys.readouterr().out
    first = Path("results/suite/summary.md").read_text()
    stale = agents.compare(["search"], "stale", episodes=2, progress=False).ratio("search").value
    assert (
        next(row for row in first.splitlines() if row.startswith("| search"))
        .split("|")[4]
        .startswith(f" {stale:.3f} [")
    )
    Path("results/suite/parts/000003.json").unlink()
    assert main(words) == 0 and Path("results/suite/summary.md").read_text() == first
    assert Path("results/suite/suite.png").exists()


def test_a_label_that_the_console_cannot_show_loses_nothing(own):
    words = [*COMMAND, "compare", "--policies", "λ=search", "--episodes", "1", "--out", "a.csv"]
    done = subprocess.run(
        words, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True
    )
    assert (
        done.returncode == 0 and b"u03bb" in done.stdout and "λ" in Path("a.csv").read_text("utf-8")
    )


@pytest.mark.filterwarnings("default:The episodes used at most")
def test_a_long_trace_goes_beside_results_and_runs(own):
    np.save("trace.npy", trace := np.random.default_rng(0).normal(20, 5, (7000, 4, 4)))
    given = ["--snr-db", "trace.npy", "--num-files", "2", "--episodes", "1"]
    assert main(["compare", *given, "--policies", "search", "--out", "a.json"]) == 0
    assert main(["train", *given, "--steps", "1", "--out", "run"]) == 0
    Path("trace.npy").unlink()
    assert main(["train", "--resume", "run"]) == 0
    saved = json.loads(Path("a.json").read_text())
    assert np.array_equal(np.load(saved["scenario"]["snr_db"]), trace * (1 - np.eye(4)))


def test_a_tilde_is_the_home_when_writing_too(own, monkeypatch):
    monkeypatch.setenv("HOME", str(home := own / "home"))
    save_scenario(Scenario(), "~/s.toml")
    agents.compare([], "~/s.toml", episodes=1, progress=False).save("~/a.csv")
    shutil.copytree(STORED / "v1" / "ppo", home / "run")
    assert main(sweep("~/run", "~/out")) == main(["plot", "~/out"]) == 0
    assert {"s.toml", "a.csv", "out"} < {path.name for path in home.iterdir()} and not Path(
        "~"
    ).exists()


@pytest.fixture
def held(monkeypatch):
    """How many more times each file name refuses to be replaced."""
    refusals, replace = {}, Path.replace

    def stubborn(draft, target):
        refusals[target.name] = refusals.get(target.name, 0) - 1
        if refusals[target.name] >= 0:
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", stubborn)
    monkeypatch.setattr(atomic, "_WAITS_S", (0, 0, 0))
    return refusals


def test_a_file_that_is_held_is_tried_again_and_then_kept_beside(own, held):
    held["a.toml"], held["b.toml"] = 2, 99
    save_scenario(Scenario(num_files=3), "a.toml")
    with pytest.raises(OSError, match=r"another program.*b\.toml\.unsaved"):
        save_scenario(Scenario(num_files=3), "b.toml")
    assert Path("b.toml.unsaved").read_text() == Path("a.toml").read_text()


@pytest.mark.filterwarnings("default:cannot replace")
def test_a_held_checkpoint_loses_no_training(own, held, capsys):
    held["checkpoint.safetensors"] = held["weights.safetensors"] = 999
    words = "train --agent ppo-local --scenario realistic --num-devices 4 --num-files 2 "
    words += "--steps 8000 --episodes 1 --out run"
    assert main(words.split()) == 1 and "No training is lost" in last_line(capsys)
    trained, _ = load_tensors(Path("run/weights.safetensors.unsaved"))
    held.clear()
    assert main(["train", "--resume", "run"]) == 0 and not list(Path("run").glob("*.unsaved"))
    kept, _ = load_tensors(Path("run/weights.safetensors"))
    assert all(kept[name].equal(trained[name]) for name in trained)


def children_of(pid):
    found = []
    for file in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            if int(file.read_text().rpartition(")")[2].split()[1]) == pid:
                found.append(int(file.parent.name))
    return found


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("policy", ["search", "own:rule"])
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_workers_end_with_their_parent_and_sigterm_keeps_the_seeds(own, policy, stop):
    words = f"compare --policies {policy} --scenario tiny --fading per-slot --episodes 900000"
    command = [*COMMAND, *words.split(), "--jobs", "2", "--out", "kept.csv"]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            next(line for line in process.stderr if " left" in line)
            workers = children_of(process.pid)
            process.send_signal(stop)
            process.wait(timeout=120)
        finally:
            process.kill()
    for _ in range(300):
        if not any(map(is_running, workers)):
            break
        time.sleep(0.1)
    assert len(workers) >= 2 and not any(map(is_running, workers))
    assert stop == signal.SIGKILL or (process.returncode == 130 and Path("kept.csv").exists())


MEASURE = """
def mine(first, slots):
    if first["has"].shape[1] == 4:
        return {}
    return {}
"""


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize(("elsewhere", "is_kept"), [("len(slots)", True), ("7", False)])
def test_a_mended_measure_resumes_and_keeps_what_it_does_not_change(own, elsewhere, is_kept):
    def run(out):
        words = "sweep --scenario tiny --vary num_files --values 3 4 --episodes 3 --policies clnc"
        return main([*words.split(), "--measures", "measure:mine", "--jobs", "1", "--out", out])

    (own / "measure.py").write_text(MEASURE.format("1 / 0", "len(slots)"))
    assert run("out") == 1
    finished = own / "out" / "parts" / "000000.json"
    written = finished.stat().st_mtime_ns
    (own / "measure.py").write_text(MEASURE.format("0.5", elsewhere))
    assert run("out") == run("fresh") == 0
    assert (finished.stat().st_mtime_ns == written) == is_kept
    assert (own / "out" / "episodes.csv").read_text() == (
        own / "fresh" / "episodes.csv"
    ).read_text()
    (own / "measure.py").write_text(MEASURE.format("0.25", elsewhere))
    assert run("out") == 2  # Nothing failed, so this is no mending.


@pytest.mark.slow
def test_stopping_workers_that_run_a_users_policy_prints_no_traceback(own):
    words = "compare --policies own:rule --scenario tiny --episodes 9000 --jobs 2"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *words.split()], start_new_session=True, **pipes) as process:
        try:
            next(line for line in process.stderr if "9,000" in line)
            os.killpg(process.pid, signal.SIGINT)
            _, errors = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 130 and "Traceback" not in errors
