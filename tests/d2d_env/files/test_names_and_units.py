"""Values find their devices by name, and a doubtful file is refused without a harmful cure."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2d_env import Scenario
from d2d_env.files.containers import sources, text
from tests.d2d_env.files.test_named_columns import rows

LINKS = {"links": [("gateway", "NA", 9), ("NA", "gateway", 9)], "link_unit": "snr-db"}
PAIRS = [(a, b) for a in (3, 8, 12) for b in (3, 8, 12) if a != b]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("kind", [dict, pd.Series, lambda d: ",".join(f"{k}={d[k]}" for k in d)])
def test_power_offsets_are_matched_by_name(kind):
    offsets = kind({"gateway": 20, "NA": 0})
    scenario = Scenario(**LINKS, power_offsets_db=offsets)
    assert (scenario.device_names, scenario.power_offsets_db) == (("NA", "gateway"), (0, 20))
    drawn = Scenario(networks=[LINKS | {"power_offsets_db": offsets}]).networks.source[0]
    assert drawn["power_offsets_db"] == scenario.replace(num_files=2).power_offsets_db == (0, 20)


def test_power_offsets_without_the_right_names_warn_or_are_refused():
    with pytest.warns(UserWarning, match="taken in the order NA, gateway"):
        Scenario(**LINKS, power_offsets_db=[20, 0])
    with pytest.raises(ValueError, match="it lacks gateway, and only it has hub"):
        Scenario(**LINKS, power_offsets_db={"hub": 20, "NA": 0})
    assert Scenario(cache=np.eye(2), power_offsets_db={1: 5, 0: 0}).power_offsets_db == (0, 5)


@pytest.mark.parametrize("names", [("q", "p"), ("17", "12")])
@pytest.mark.parametrize("place", range(4))
def test_a_caches_names_may_stand_in_any_column(read, place, names):
    table = [["song", "map", "news"], ["1", "0", "0"], ["0", "1", "1"]]
    for row, name in zip(table, ["device", *names], strict=True):
        row.insert(place, name)
    positions = pd.DataFrame({"node": names[::-1], "x": [0, 90], "y": [0, 0]})
    scenario = read("cache", "\n".join(map(",".join, table)), positions_m=positions)
    found = dict(zip(scenario.device_names, scenario.cache.tolist(), strict=True))
    assert found == {names[0]: [1, 0, 0], names[1]: [0, 1, 1]}
    assert scenario.positions_m[scenario.device_names.index(names[0]), 0] == 90


def test_a_counter_is_never_suggested_nor_taken_as_a_links_value(read):
    log = "src,dst,seq,a,b\n" + rows(
        "{},{},40000000{},{},{}", [(*p, i, 20 + i, 9 - i) for i, p in enumerate(PAIRS)]
    )
    with pytest.raises(ValueError, match=r"value=\?, where value could be a or b\.$"):
        read("links", log)
    with pytest.raises(ValueError, match=r"4e\+08, which no radio gives"):
        read("links", log, ":value=seq", link_unit="snr-db")
    bare = rows(
        "1200000000{:03} 0 {} {} {} {}",
        [(i, *p, 250 - i, 230 + i) for i, p in enumerate(PAIRS * 2)],
    )
    with pytest.raises(ValueError, match="value could be 5 or 6"):
        read("links", bare)


def test_frames_centimetres_and_speeds(read):
    walk = rows("{}.0 {} {} 0", [(10 * t, d, 2000 * d + 40 * t) for t in range(5) for d in (1, 2)])
    with pytest.warns(UserWarning, match="fps"):
        read("trajectory", walk)
    found = read("trajectory", walk, ":fps=25", position_unit="cm").trajectory
    assert found[4].tolist() == pytest.approx([1.6, 0, 21.6, 0])
    with pytest.warns(UserWarning, match="moves at 400 m/s"):
        read("trajectory", walk, ":fps=100")
    with pytest.raises(ValueError, match="only one device"):
        read("trajectory", "frame,id,x,y\n1,1,2,3\n2,1,2.1,3")
    with pytest.warns(UserWarning, match=r"write 2\.4e9"):
        Scenario(fading="jakes", carrier_hz=2.4)


def test_a_log_of_places_names_the_device_without_a_fix(read):
    log = "time,mac,lat,lon\n" + rows(
        "{0},a,10.001,20.001\n{0},b,,\n{0},c,10.002,20.001", [[1], [2]]
    )
    with pytest.raises(ValueError, match=r"empty for b; .*devices=a,c"):
        read("positions_m", log)
    assert np.ptp(read("positions_m", log, devices="a,c").positions_m[:, 1]) == pytest.approx(
        110.6, abs=0.1
    )


ODD_ROWS = [
    "gain |a|b|-51",
    " gain|b|a|-52",
    "gain|a|b",
    "gain|a|b|",
    'gain|"a|b|-53',
    'gain|a"|b|-54',
]
ODD_ROWS += ['gain|"a"|b|-55', "noise|a|b|-99", "gain|NA|a|-56", "gain||a|-57", "gain|a|b|-58|9"]


@given(
    odd=st.lists(st.tuples(st.sampled_from(ODD_ROWS), st.integers(30, 200)), max_size=3),
    delimiter=st.sampled_from(",;\t "),
    only=st.sampled_from(["", ",only=gain"]),
    piece_bytes=st.sampled_from([900, 10**6]),
)
def test_a_long_log_and_a_short_one_agree(tmp_path_factory, odd, delimiter, only, piece_bytes):
    lines = [
        "kind|src|dst|db",
        *(f"gain|{'ab'[i % 2]}|{'ba'[i % 2]}|-{60 + i % 7}" for i in range(200)),
    ]
    for line, place in odd:
        lines.insert(place, line)
    (path := tmp_path_factory.getbasetemp() / "log.csv").write_text(
        "\n".join(lines).replace("|", delimiter) + "\n"
    )

    def outcome():
        try:
            with warnings.catch_warnings(action="ignore"):
                source = f"{path}:from=src,to=dst,value=db{only}"
                found = Scenario(links=source, link_unit="gain-db", devices="a,b")
        except ValueError:
            return "refused"
        return found.links.round(9).tolist()

    short = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sources, "is_long", lambda _: True)
        patch.setattr(sources, "pieces", lambda *given: text.pieces(*given, piece_bytes))
        assert outcome() == short
    assert odd or short != "refused"
