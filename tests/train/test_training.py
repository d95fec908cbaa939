import csv
import json
import signal
import subprocess
import time
import warnings
from importlib.metadata import version

import pytest
import torch
from gymnasium.utils.env_checker import data_equivalence
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import agents
from agents.learning.tensor_files import load_tensors
from d2d_env.arguments.declared import Implied
from tests.playing import COMMAND
from train.cli import main
from train.training.checkpoint import Progress, load_checkpoint, save_checkpoint
from train.training.models import build_model
from train.training.run_folder import checkpoint_interval_s
from train.training.settings import VALIDATION_SEED, new_settings

SMALL = "--num-devices 6 --num-files 4 --cell-radius-m 300"


def train(folder, words):
    return ["train", *f"{SMALL} {words}".split(), "--out", str(folder)]


def curve(folder):
    with (folder / "learning_curve.csv").open() as file:
        # The notes come when the run ends.
        return [row | {"notes": None, "note_records": None} for row in csv.DictReader(file)]


def steps_saved(folder):
    checkpoint = folder / "checkpoint.safetensors"
    return load_tensors(checkpoint)[1]["steps"] if checkpoint.exists() else 0


@pytest.mark.slow
def test_a_short_seeded_run_improves_the_agent_and_reports_it(tmp_path, capsys):
    assert main(train(tmp_path, "--steps 40000 --episodes 30")) == 0
    assert "untrained" in capsys.readouterr().out
    policies = {"trained": tmp_path, "untrained": "ppo-untrained"}
    result = agents.compare(
        policies, num_devices=6, num_files=4, cell_radius_m=300, episodes=40, progress=False
    )
    assert result.ratio("trained", "untrained").high < 0.9
    assert float(curve(tmp_path)[-1]["ratio"]) < 0.9 * float(curve(tmp_path)[0]["ratio"])
    assert (tmp_path / "learning_curve.png").read_bytes().startswith(b"\x89PNG")
    logs = EventAccumulator(str(tmp_path / "tensorboard")).Reload()
    assert logs.Scalars("validation/ratio")[-1].value == pytest.approx(
        float(curve(tmp_path)[-1]["ratio"])
    )
    config = json.loads((tmp_path / "config.json").read_text())
    assert config["settings"]["seed"] == 0 and config["versions"]["torch"] == version("torch")


@pytest.mark.parametrize(
    ("agent", "stop"), [("ppo", signal.SIGKILL), ("ppo-search", signal.SIGINT)]
)
@pytest.mark.slow
def test_a_stopped_run_resumes_from_its_checkpoint(agent, stop, tmp_path):
    words = train(tmp_path, f"--agent {agent} --steps 40000 --episodes 2 --checkpoint-every-s 0")
    process = subprocess.Popen(
        [*COMMAND, *words],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        deadline = time.monotonic() + 200
        while steps_saved(tmp_path) < 12288:
            assert time.monotonic() < deadline and process.poll() is None
            time.sleep(0.02)
    finally:
        process.send_signal(stop)
        message = process.communicate()[1]
    assert "Traceback" not in message and ("--resume" in message) == (stop == signal.SIGINT)
    before = curve(tmp_path)
    assert steps_saved(tmp_path) < 40000 and len(before) >= 2
    assert main(["train", "--resume", str(tmp_path)]) == 0
    assert checkpoint_interval_s(tmp_path, Implied(30)) == 0
    tensors, progress = load_tensors(tmp_path / "checkpoint.safetensors")
    assert progress["steps"] == 40960 and curve(tmp_path)[: len(before)] == before
    assert tensors["policy.optimizer/0/step"] == 40960 / 512 * 2, "no update lost, none repeated"


@pytest.mark.slow
def test_a_run_is_repeatable_and_never_overwritten_unasked(tmp_path, capsys):
    words = "--steps 100 --episodes 1 --mix --max-slots 5"
    assert main(train(tmp_path, words)) == 0
    weights = (tmp_path / "weights.safetensors").read_bytes()
    assert main(train(tmp_path, f"{words} --seed 1")) == 2
    assert main(train(tmp_path, f"{words} --seed 1 --resume")) == 2
    assert "seed was 0 and is now 1" in capsys.readouterr().err
    for option in ("--resume", "--overwrite"):
        assert main(train(tmp_path, f"{words} {option}")) == 0
        assert (tmp_path / "weights.safetensors").read_bytes() == weights


@pytest.mark.parametrize(
    ("agent", "mode"),
    [
        (f"sb3-{name}", mode)
        for name in ("ppo", "a2c", "sac")
        for mode in ("roles", "power", "schedule")
        if (name, mode) != ("sac", "roles")
    ],
)
@pytest.mark.slow
def test_stock_algorithms_train_and_their_folder_is_a_policy(agent, mode, tmp_path, capsys):
    words = train(tmp_path, f"--agent {agent} --action-mode {mode} --steps 200 --episodes 1")
    with warnings.catch_warnings(action="default"):
        assert main(words) == 0
    assert "a flat network will hardly learn" in capsys.readouterr().err
    with (tmp_path / "comparison.csv").open() as file:
        assert [row["policy"] for row in csv.DictReader(file)][-2:] == ["untrained", "trained"]
    with pytest.raises(ValueError, match="6 devices and 4 files only"):
        agents.compare([tmp_path])


@pytest.mark.parametrize("agent", ["ppo-search", "sb3-a2c", "sb3-sac"])
def test_a_checkpoint_restores_every_network_and_optimiser(agent, tmp_path):
    settings = new_settings("tiny", {}, agent=agent)
    model, fresh = build_model(settings)[0].learn(200), build_model(settings)[0]
    save_checkpoint(tmp_path / "saved", model, Progress(steps=200))
    assert load_checkpoint(tmp_path / "saved", fresh).steps == fresh.num_timesteps == 200
    for part, state in model.get_parameters().items():
        restored = fresh.get_parameters()[part]
        torch.testing.assert_close(
            *(one.get("state", one) for one in (state, restored)), rtol=0, atol=0
        )
    assert getattr(model, "log_ent_coef", None) == getattr(fresh, "log_ent_coef", None)


def test_training_meets_no_validation_or_reported_episode():
    settings = new_settings(None, {})
    assert settings.first_env_seed(0) > VALIDATION_SEED + 10**6
    envs = build_model(settings)[0].env
    envs.seed(settings.first_env_seed(0))
    first = envs.reset()
    envs.seed(settings.first_env_seed(4096))
    assert not data_equivalence(first, envs.reset())
