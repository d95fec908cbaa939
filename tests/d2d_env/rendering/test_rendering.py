import gymnasium as gym
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image

import agents
from agents.comparison.running.labelled import LabelledPolicy
from d2d_env.rendering.frame import RECEIVES, SENDS
from tests import worked_example
from tests.playing import ENV_ID, make, play, schedule_of
from train.cli import main
from train.watching.animation import moment
from train.watching.recording import record
from train.watching.timeline import activities

# These networks are odd on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:snr_db|positions_m")


def pixels_of(frame, colour):
    return int((frame == np.round(255 * np.array(to_rgb(colour)))).all(axis=2).sum())


def test_ansi_tells_the_slot():
    env = make(render_mode="ansi", **worked_example.ARGUMENTS)
    env.reset(seed=0)
    env.step(schedule_of(env, {0: [0, 3], 1: [3]}, 2.5))
    heading, *rows = env.render().splitlines()
    assert heading.startswith("slot 1, 4 s, rate 2.5 bit/s/Hz")
    assert rows[0] == "  0 ####  sends f0^f3 at 100% power"
    assert rows[4:] == ["  4 ##.+  served by 1", "  5 +.##  served by 0"]


@pytest.mark.parametrize(
    "arguments",
    [
        {"num_devices": 50},
        worked_example.ARGUMENTS,
        {"positions_m": np.zeros((3, 2))},
        {"num_devices": 150, "num_files": 70},
    ],
)
def test_a_frame_shows_who_sends_and_who_receives(arguments):
    env = make(render_mode="rgb_array", **arguments)
    obs, _ = env.reset(seed=0)
    idle = env.render()
    env.step(agents.make_policy("ra-idnc", env).predict(obs)[0])
    busy = env.render()
    assert idle.shape == busy.shape and busy.dtype == np.uint8
    for colour in (SENDS, RECEIVES):
        assert pixels_of(busy, colour) > pixels_of(idle, colour) + 10


def test_a_batch_renders_as_its_single_envs_do():
    envs, env = gym.make_vec(ENV_ID, 2, render_mode="ansi"), make(render_mode="ansi")
    envs.reset(seed=0)
    env.reset(seed=1)
    assert envs.render()[1] == env.render()


def test_human_mode_says_so_when_there_is_no_display(caplog):
    env = make(render_mode="human", num_devices=3, num_files=2)
    play(env, "clnc")
    env.close()
    assert caplog.text.count("No window can open") == 1


def test_record_video_needs_no_display(tmp_path):
    env = gym.wrappers.RecordVideo(
        gym.make(ENV_ID, scenario="tiny", render_mode="rgb_array"), tmp_path / "video"
    )
    play(env, "clnc")
    env.close()
    assert next((tmp_path / "video").glob("*.mp4")).stat().st_size > 10_000


def test_the_clock_and_the_timeline_follow_the_episode():
    env = make(scenario="tiny")
    slots, recording = play(env, "clnc"), record(LabelledPolicy("clnc", "clnc", env.scenario), 0)
    assert moment(recording, slots[1].info["elapsed_s"] - 1e-9).slot == 2
    assert not moment(recording, 1e9).power.any()
    waited_s = (activities(recording) == 2) @ [slot.duration_s for slot in slots]
    sent_s = sum(s.duration_s * (s.info["power"] > 0) * (s.before["rank"] < 4) for s in slots)
    np.testing.assert_allclose(waited_s + sent_s, slots[-1].after["delay_s"], rtol=1e-6)


def test_watch_writes_two_panels_and_a_timeline(tmp_path):
    words = ["watch", "--policies", "clnc", r"$\odd{=search", "--scenario", "tiny", "--frames", "3"]
    assert main([*words, "--out", str(tmp_path / "a.gif")]) == 0
    with Image.open(tmp_path / "a.gif") as gif:
        assert (gif.n_frames, gif.width) == (4, 2 * 544)
    assert (tmp_path / "a-timeline.png").read_bytes().startswith(b"\x89PNG")
    assert main([*words, "--out", str(tmp_path / "a.gif")]) == 2


def test_the_drawn_conflict_graph_marks_the_chosen_set():
    env = make(**worked_example.ARGUMENTS)
    graph = agents.conflict_graph(env.reset(seed=0)[0], env.scenario)
    chosen = agents.greedy_mwis(graph)
    labels = agents.draw_conflict_graph(graph, chosen).axes[0].texts
    bold = {label.get_text().split(" @")[0] for label in labels if label.get_weight() == "bold"}
    assert len(labels) == len(graph)
    assert bold == {f"{v.transmitter}→{v.receiver} f{v.file}" for v in chosen}
