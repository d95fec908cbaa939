"""Whatever has one value a file is matched by the file's name, also when it is given later."""

import numpy as np
import pandas as pd
import pytest

from d2d_env import Scenario, load_scenario, save_scenario
from tests.playing import make

CACHE = pd.DataFrame(
    [[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]],
    pd.Index(["kim", "lee", "max"], name="device"),
    ["intro", "atlas", "hymn", "film"],
)
WANTS = pd.DataFrame([[0, 0, 1, 0], [1, 0, 0, 1], [0, 1, 0, 0]], CACHE.index, CACHE.columns)
SHUFFLED = WANTS.iloc[[2, 0, 1], [3, 0, 2, 1]]


@pytest.fixture
def file(tmp_path):
    def file(content, name="t.csv"):
        (tmp_path / name).write_text(content if isinstance(content, str) else content.to_csv())
        return tmp_path / name

    return file


def test_wants_that_come_later_are_matched_as_in_one_call(file, tmp_path):
    cache, wants = file(CACHE, "c.csv"), file(SHUFFLED)
    save_scenario(Scenario(cache=cache), tmp_path / "s.toml")
    starts = [
        make(cache=cache, wants=wants).reset(),
        make(cache=cache, requests=1).reset(options={"wants": wants}),
        make(scenario=Scenario(cache=cache), wants=wants).reset(),
        make(scenario=load_scenario(tmp_path / "s.toml"), wants=wants).reset(),
        make(cache=cache, networks=[{"wants": wants}]).reset(),
        make(cache=cache, networks=lambda rng: {"wants": SHUFFLED}).reset(),
    ]
    for obs, _ in starts:
        assert (obs["wants"] == WANTS.values).all() and (obs["has"] == CACHE.values).all()


def test_so_is_a_cache_that_comes_later():
    for env in (
        make(scenario=Scenario(wants=SHUFFLED), cache=CACHE),
        make(wants=SHUFFLED, networks=[{"cache": CACHE}]),
    ):
        obs, names = env.reset()[0], env.scenario.file_names
        rows = list(env.scenario.device_names)
        assert (obs["wants"] == WANTS.loc[rows, list(names)].values).all()
        assert (obs["has"] == CACHE.loc[rows, list(names)].values).all()


def test_names_change_no_episode_and_go_with_their_matrix():
    named, bare = Scenario(cache=CACHE), Scenario(cache=CACHE.values)
    assert named == bare and named.file_names == tuple(CACHE.columns)
    assert named.replace(cache=np.eye(2)).file_names is None


def test_names_in_another_case_are_refused():
    with pytest.raises(ValueError, match=r"FILM.*only in case"):
        Scenario(cache=CACHE, wants=SHUFFLED.rename(columns=str.upper))


def test_numbered_files_go_by_their_numbers_and_other_names_need_a_header(file):
    numbered = file("user,1,2,0\n0,1,0,0\n1,0,1,0\n2,0,0,1\n")
    assert (
        Scenario(cache=np.eye(3), wants=numbered).wants.tolist()
        == np.roll(np.eye(3), 1, 1).tolist()
    )
    for arguments in ({"wants": SHUFFLED}, {"networks": [{"wants": SHUFFLED}]}):
        with pytest.warns(UserWarning, match="cache names no files"):
            Scenario(cache=CACHE.values, device_names=list(CACHE.index), **arguments)


def test_a_turned_cache_follows_wants_that_say_what_their_rows_are():
    turned = CACHE.rename_axis(None).T
    scenario = Scenario(cache=turned, wants=WANTS)
    assert (scenario.cache == CACHE.values).all() and (scenario.wants == WANTS.values).all()
    with pytest.warns(UserWarning, match="nothing says whether"):
        Scenario(cache=turned, wants=WANTS.rename_axis(None), fallback_s=1)
    with pytest.raises(ValueError, match="one of them is turned"):
        Scenario(cache=turned).replace(wants=WANTS)


@pytest.mark.parametrize("users", [[3, 4, 9], [0, 1, 2], ["a", "b", "c"]])
@pytest.mark.parametrize("items", [[12, 40, 77], [0, 1, 2], [1, 2, 3]])
def test_a_log_is_refused_and_its_cure_gives_the_matrix(file, users, items):
    pairs = [(0, 0), (0, 1), (1, 1), (2, 2), (0, 0)]
    log = pd.DataFrame([(users[u], items[i], 5) for u, i in pairs], columns=["client", "item", "t"])
    with pytest.raises(ValueError, match="this is a log") as refusal:
        Scenario(wants=file(log.to_csv(index=False)))
    cure = "pd.crosstab" + str(refusal.value).partition("pd.crosstab")[2].partition(". The")[0]
    matrix = eval(cure, {"pd": pd, "log": log})
    for given in (matrix, file(matrix)):
        scenario = Scenario(wants=given)
        assert scenario.wants.tolist() == [[1, 1, 0], [0, 1, 0], [0, 0, 1]]
        assert (scenario.file_names or ("0", "1", "2")) == tuple(map(str, items))


def test_blank_cells_are_named(file):
    with pytest.raises(ValueError, match=r"line 2, column 2: the cell is empty \(3 in all"):
        Scenario(wants=file("user,20,31\n4,,1.0\n7,1.0,\n8,1.0,\n"))


def test_weights_are_read_in_every_form_and_matched_by_name(file):
    weights = pd.Series([30, 5, 0, 12], CACHE.columns, name="views").rename_axis("title")
    mixed = weights.iloc[[3, 0, 1]]  # A file that is left out is never requested.
    forms = [weights.values, mixed, dict(mixed), file(mixed), mixed.to_frame(), mixed.reset_index()]
    forms += [file("30\n5\n0\n12\n", "column.txt"), file("30,5,0,12\n", "row.csv")]
    forms += [file("My counts\nviews,file\n12,film\n30,intro\n5,atlas\n", "turned.csv")]
    forms += [
        file(mixed.rename(None).rename_axis(None), "bare.csv"),
        mixed.to_frame().T.reset_index(drop=True),
    ]
    settings = {"requests": 1, "requests_from": "library"}
    for given in forms:
        at_once = Scenario(cache=CACHE, popularity=given, **settings)
        later = Scenario(cache=CACHE, **settings).replace(popularity=given)
        assert at_once.popularity == later.popularity == (30, 5, 0, 12)
    with pytest.raises(ValueError, match="must each name song"):
        Scenario(cache=CACHE, popularity={"song": 1, "film": 2}, **settings)
