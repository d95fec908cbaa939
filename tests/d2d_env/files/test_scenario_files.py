import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2d_env import Scenario, load_scenario, save_scenario
from tests.playing import make

OWN = {"cache": [[1, 0], [0, 1], [0, 0]], "snr_db": [[0, 3.5, -np.inf], [1, 0, 2], [4, 5, 0]]}


@given(
    st.sampled_from(["toml", "json", "TOML"]),
    st.sampled_from([{}, {"num_devices": 7, "max_slots": 9}, OWN, {"positions_m": 50 * np.eye(2)}]),
    st.floats(1, 1e5),
    st.sampled_from(["per-slot", "none"]),
)
def test_a_scenario_survives_saving(tmp_path_factory, kind, sizes, size_bits, fading):
    scenario = Scenario(file_size_bits=size_bits, fading=fading, **sizes)
    save_scenario(scenario, path := tmp_path_factory.mktemp("round") / f"own.{kind}")
    assert load_scenario(path) == scenario


def test_a_long_trace_is_saved_beside_the_file_and_moves_with_it(tmp_path):
    scenario = Scenario(snr_db=np.random.default_rng(0).normal(size=(300, 20, 20)))
    save_scenario(scenario, tmp_path / "old" / "own.toml")
    (tmp_path / "old").rename(tmp_path / "new")
    assert load_scenario(tmp_path / "new" / "own.toml") == scenario


def test_saving_again_leaves_the_trace_of_an_earlier_scenario_alone(tmp_path):
    first, second = (Scenario(snr_db=np.full((300, 20, 20), snr_db)) for snr_db in (3.0, 9.0))
    save_scenario(first, tmp_path / "own.toml")
    (tmp_path / "own.toml").rename(tmp_path / "kept.toml")
    save_scenario(second, tmp_path / "own.toml")
    assert load_scenario(tmp_path / "kept.toml") == first
    assert load_scenario(tmp_path / "own.toml") == second


def test_paths_are_relative_to_the_file_and_arguments_override_it(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "cache.csv").write_text("1,0,1\n0,1,0\n")
    text = "cache = 'data\\cache.csv'\r\nfading = 'none'\r\nrate_threshold = 2\r\n"
    (tmp_path / "own.toml").write_text(text, encoding="utf-16")
    scenario = make(scenario=tmp_path / "own.toml", rate_threshold=3).scenario
    assert scenario == Scenario(cache=[[1, 0, 1], [0, 1, 0]], fading="none", rate_threshold=3)


def test_the_slot_limit_of_a_saved_scenario_still_follows_its_size(tmp_path):
    save_scenario(Scenario(), tmp_path / "own.json")
    assert load_scenario(tmp_path / "own.json", num_devices=40).max_slots == 1200


def test_named_scenarios():
    assert load_scenario("paper") == Scenario()
    assert load_scenario("playground", num_files=3).num_files == 3
    with pytest.raises(ValueError, match="paper, playground, tiny"):
        load_scenario("stadium")


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("a.toml", "num_devices = = 3", "not valid TOML.*line 1"),
        ("a.toml", "users = 3", "unknown scenario argument 'users'"),
        ("a.toml", "num_files = nan", "num_files"),
        ("a.toml", "format_version = 8", "upgrade clnc-d2d"),
        ("a.toml", "cache = 'gone.csv'", "gone.csv: no such file"),
        ("a.toml", "\n", "is empty"),
        ("a.json", "[1, 2]", "one object"),
        ("a.json", '{"num_files": 1, "num_files": 2}', "given twice"),
    ],
)
def test_a_bad_scenario_file_is_named(file, text, message, tmp_path):
    (tmp_path / file).write_text(text)
    with pytest.raises(ValueError, match=f"{file}.*{message}"):
        load_scenario(tmp_path / file)
