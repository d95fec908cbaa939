"""Files as testbeds and simulators write them. By default, SNR = gain + 131.4 = RSSI + 114 dB."""

import gzip
import io
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from d2d_env import Scenario, Schedule, load_scenario, save_scenario
from tests.playing import make
from train.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

X = -np.inf
FULL = [[0, 14, 23], [15, 0, 8], [24, 9, 0]]
CHAIN = [[0, 14, X], [15, 0, 8], [X, 9, 0]]
LOG = """{"building": "annex"}
time,tx_id,rx_id,channel,tx_power_dbm,rssi_std,rssi,pdr
2026-05-04T09:00:00,m3,m10,15,0,1,-97,0.9
2026-05-04T09:00:01,m3,m10,20,0,1,-103,0.5
2026-05-04T09:00:02,m3,m10,25,0,,,0
2026-05-04T09:00:03,m10,m3,15,0,2,-99,1
2026-05-04T09:00:04,m10,m21,15,0,2,-106,1
2026-05-04T09:00:05,m21,m10,15,0,2,-105,1
"""
PLACES = "kind,mote,room,y,x,z\nhub,m21,7,0,40,0\nleaf,m3,7,0,0,0\nleaf,m10,8,0,5,12\n"


@pytest.fixture
def read(tmp_path, monkeypatch):
    """A scenario in which each text of several lines is a file."""
    monkeypatch.chdir(tmp_path)

    def build(**arguments):
        for name, value in arguments.items():
            if isinstance(value, str) and "\n" in value:
                (tmp_path / f"{name}.csv").write_text(value, encoding="utf-8")
                arguments[name] = f"{name}.csv"
        return Scenario(**arguments)

    return build


@pytest.mark.parametrize(
    ("text", "unit", "expected", "names"),
    [
        ("src,2,5,9\n2,,14,23\n5,15,,8\n9,24,9,", "snr-db", FULL, "2 5 9"),
        (",207,311,340\n207,0,14,23\n311,15,0,8\n340,24,9,0", "snr-db", FULL, "207 311 340"),
        (",7,11,40\n7,,14,23\n11,15,,8\n40,24,9,", "snr-db", FULL, "7 11 40"),
        ("mac,0a:01,0a:02,0b:01\n0a:01,0,14,23\n0a:02,15,0,8\n0b:01,24,9,0", "snr-db", FULL, None),
        (",tx1,tx2,tx3\nrx1,,15,24\nrx2,14,,9\nrx3,23,8,", "snr-db", FULL, ""),
        ("dst,P,Q,R\nP,,15,24\nQ,14,,9\nR,23,8,", "snr-db", FULL, "P Q R"),
        ("rx\\tx;P;Q;R\nP;;15;24\nQ;14;;9\nR;23;8;", "snr-db", FULL, "P Q R"),
        (",R,P,Q\nP,,,14\nQ,8,15,\nR,,NaN,9", "snr-db", CHAIN, "P Q R"),
        ("Rx power (dBm),P,Q,R\nP,0,-100,-91\nQ,-99,0,-106\nR,-90,-105,0", None, FULL, "P Q R"),
        ("# path loss in dB\n0 117.4 inf\n116.4 0 123.4\ninf 122.4 0", None, CHAIN, ""),
        ("0,-117.4,-108.4\n-116.4,0,-123.4\n-107.4,-122.4,0", "gain-db", FULL, ""),
        (
            "0,1e-11,0\n1e-12,0,1e-13\n0,1e-13,0",
            "gain",
            [[0, 21.4, X], [11.4, 0, 1.4], [X, 1.4, 0]],
            "",
        ),
        ("0,100\n10,0", "snr", [[0, 20], [10, 0]], ""),
        ("from,to,snr_db\n0,1,4\n1,2,5\n2,0,6\n1,0,7", None, [[0, 4, X], [7, 0, 5], [6, X, 0]], ""),
        ("5\t6\t-100\n6\t5\t-99\n6\t8\t-106\n8\t6\t-105", "rssi-dbm", CHAIN, "5 6 8"),
        ("1 2 -100\n2 1 -99\n", "rssi-dbm", [[0, 14], [15, 0]], "1 2"),
        (
            "0.5 a b -100\n0.7 b a -99\n1.1 b c -106\n1.2 c b -105\n1.3 a b -100",
            "rssi-dbm",
            CHAIN,
            "a b c",
        ),
        ("# dst src rssi\nb a -100\na b -99\nc b -106\nb c -105", None, CHAIN, "a b c"),
        ("srcId;dstId;snr\n1.0;2;10\n1;2.0;1000\n2;1;10\n1;1;5", "snr", [[0, 20], [10, 0]], "1 2"),
        (LOG, None, CHAIN, "m3 m10 m21"),
    ],
)
def test_each_layout_of_links(read, text, unit, expected, names):
    scenario = read(links=text, link_unit=unit)
    np.testing.assert_allclose(scenario.snr_db, expected, atol=1e-9)
    assert names is None or scenario.device_names == (tuple(names.split()) or None)
    if unit == "snr-db":
        assert read(snr_db=text) == scenario


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"snr_db": ",P,Q,S\nP,,1,2\nQ,3,,4\nR,5,6,7"}, "only in rows: R; only in columns: S"),
        ({"snr_db": "RSSI,P,Q\nP,,-80\nQ,-81,"}, "as links, with link_unit rssi-dbm"),
        ({"snr_db": LOG}, "as links, with link_unit rssi-dbm"),
        ({"snr_db": ",P,Q,R\nP,,1,2\nQ,3\nR,5,6,"}, "line 3: 1 values for 3 devices"),
        ({"links": "1,2,-80\n2,1,-80\n2,3,-80\n3,2,-80"}, "give link_unit, one of"),
        ({"links": "src,dst,snr\n1,2,9\n2,1,9"}, "one of: snr-db, snr"),
        ({"links": LOG, "link_unit": "gain"}, "header says rssi-dbm, not gain"),
        ({"links": "src,dst,rssi,snr_db\n1,2,-80,9\n2,1,-80,9"}, "which of rssi, snr_db"),
        ({"links": "src,dst,pdr\n1,2,0.5\n2,1,1", "link_unit": "snr"}, "header says pdr, not snr"),
        ({"links": "src,dst,rssi\n1,2,-80,5\n2,1,-80"}, "line 2: 4 cells"),
        ({"links": "src,dst,rssi\n1,2,-80\n2,1,weak"}, "line 3, column 3: 'weak'"),
        ({"links": "src,dst,rssi\n1,2,0\n2,1,-80"}, "0 in rssi-dbm would be a perfect link"),
        ({"links": "0,1,12\n1,2,15\n2,0,9", "link_unit": "snr-db"}, "could be an edge list"),
        ({"links": [[0, -3], [2, 0]], "link_unit": "gain"}, "is it gain-db"),
        ({"links": LOG, "snr_db": FULL}, "not both"),
        ({"links": LOG, "positions_m": PLACES.replace("m3", "m4")}, "lacks m4, and only it has m3"),
        ({"links": LOG + "0,m3,m99,0,0,0,-90,1\n"}, "cut off m99.*with devices"),
        ({"links": LOG, "devices": ["m3", "m7"]}, "lacks m7"),
        ({"links": LOG, "devices": 4}, "asks for 4, and there are 3"),
        ({"positions_m": "id,x,y\n4,0,0\n5,90,0\n4,1,0"}, "ids repeat.*no time column"),
        ({"positions_m": "t,x,y\n0,0,0\n1,90,0"}, "a time but no id"),
        ({"positions_m": "0,1,5,5\n0,2,90,5\n9,1,5,5\n9,2,90,9"}, "time,id,x,y"),
        ({"positions_m": "3 20 25\n7 40 20\n9 10 10"}, "id,x,y or x,y,z"),
        ({"positions_m": "time,id,x,y\n0,a,0,0\n0,a,50,0\n0,b,9,0"}, "a is in two places at 0 s"),
        (
            {"positions_m": "x_km,y_km\n0,0\n1,1", "position_unit": "m"},
            "says km, and position_unit",
        ),
        ({"positions_m": "lat,lon\n0,0\n48.1,11.5\n48.1,11.6"}, "without a fix"),
        (
            {"positions_m": "$node_(0) set X_ 5.0\n$node_(0) set Y_ 1.0\n"},
            "ns-2.*time, id, x and y",
        ),
        ({"positions_m": '<?xml version="1.0"?>\n<fcd-export>\n' + " " * 2**24}, "SUMO.*time, id"),
        (
            {"positions_m": "0.0 5 5 3.5 9 9 " + "7.25 8 8 " * 9 + "\n0.0 1 1 4 2 2\n" * 9},
            "BonnMotion",
        ),
        (
            {"links": "src,dst,rssi\n" + "".join(f"{i},0,-80\n" for i in range(3000))},
            "the limit is",
        ),
        ({"cache": ("1," * 2000 + "\n") * 4096}, "too large a table"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_what_cannot_be_read_for_sure_is_refused_with_its_cure(read, arguments, message):
    with pytest.raises(ValueError, match=message):
        read(**arguments)


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        (
            "snr_db",
            [[0, 9, -999], [9, 0, 9], [-999, 9, 0]],
            '-999 looks like "no link".*write -inf',
        ),
        ("snr_db", np.triu(np.full((4, 4), 12), 1), "half of the matrix looks unfilled"),
        ("snr_db", [[0, 2e-12], [2e-12, 0]], "as links, with link_unit gain"),
        ("snr_db", [[0, -80], [-75, 0]], "as links, with link_unit rssi-dbm"),
        ("snr_db", [[0, 98], [98, 0]], "as links, with link_unit path-loss-db"),
        ("snr_db", [[0, 5e3], [40, 0]], "as links, with link_unit snr"),
        ("snr_db", 1 - np.eye(3), "truth values"),
        ("snr_db", "0,4,7,9\n4,0,5,5\n7,5,0,5\n9,5,5,0", "could be ids"),
        ("positions_m", "48.100,11.500\n48.101,11.500", "position_unit"),
    ],
)
def test_values_that_look_like_something_else_keep_their_meaning_and_warn(
    read, name, given, message
):
    with pytest.warns(UserWarning, match=message):
        scenario = read(**{name: given})
    assert isinstance(given, str) or np.array_equal(getattr(scenario, name), given)


@pytest.mark.parametrize(
    ("text", "unit", "distances_m"),
    [
        ("moteid x y\n2 0 0\n5 30 0\n9 0 40", None, [30, 40, 50]),
        ("name,posX,posY,height,vx\na,0,0,0,1\nb,3,0,4,1\nc,0,0,16,1", None, [5, 16, 153**0.5]),
        ("# coordinates in km\nx,y\n0,0\n0.3,0\n0,0.4", None, [300, 400, 500]),
        ("x (km) y (km)\n0 0\n0.3 0\n0 0.4", None, [300, 400, 500]),
        ("# a 2 km cell, speeds in km/h\nx,y\n0,0\n30,0\n0,40", None, [30, 40, 50]),
        ("0,0\n0.3,0\n0,0.4", "km", [300, 400, 500]),
        # At 45°, a degree north is 111,132 m and one east 78,847 m.
        (
            "gpsLon,gpsLat\n179.9995,45\n179.9995,45.001\n-179.9995,45",
            None,
            [111.13, 78.85, 136.26],
        ),
        ("45,7\n45.001,7\n45,7.001", "degrees", [111.13, 78.85, 136.26]),
    ],
)
def test_each_layout_of_positions(read, text, unit, distances_m):
    scenario = read(positions_m=text, position_unit=unit).replace(num_files=2)
    first, second, third = scenario.positions_m
    found = np.linalg.norm([second - first, third - first, third - second], axis=1)
    assert found == pytest.approx(distances_m, rel=1e-4)


def test_a_height_counts_in_the_distance():
    low, high = (
        make(positions_m=places, fading="none", shadowing_db=0).reset(seed=0)[0]["capacity"]
        for places in ([[0, 0], [50, 0]], [[0, 0, 1], [30, 0, 41]])
    )
    assert np.array_equal(low, high)


@pytest.mark.parametrize(
    "times",
    [("0", "8"), ("1778000000", "1778000008"), ("2026-05-04 09:00:00", "2026-05-04 09:00:08")],
)
def test_a_trajectory_is_played_and_held_at_its_end(read, times):
    text = "x,y,vehicle_id,time\n0,0,bus,{0}\n100,0,car,{0}\n260,0,car,{1}\n".format(*times)
    env = make(scenario=read(positions_m=text, fading="none", shadowing_db=0, max_slots=99))
    env.reset(seed=0)
    capacities = [env.step(Schedule.idle(2, 15))[0]["capacity"][0, 1] for _ in range(12)]
    snr_db = -16.6 - 37.6 * np.log10(np.minimum(0.1 + 0.02 * np.arange(1, 13), 0.26))
    assert capacities == pytest.approx(np.log2(1 + 10 ** (snr_db / 10)), rel=1e-5)
    assert env.scenario.device_names == ("bus", "car")


@pytest.mark.parametrize(
    "cache",
    [
        "node,f0,f1\nm10,0,1\nm21,0,0\nm3,1,1",
        "file,m10,m21,m3\nintro,0,0,1\noutro,1,0,1",
        "title,m10,m21,m3\nintro,0,0,1\noutro,1,0,1",
    ],
)
def test_devices_are_matched_by_name_across_files(read, cache):
    scenario = read(cache=cache, positions_m=PLACES, links=LOG)
    m3, m10, m21 = map(scenario.device_names.index, ("m3", "m10", "m21"))
    assert scenario.cache[[m3, m10, m21]].tolist() == [[1, 1], [0, 1], [0, 0]]
    assert scenario.positions_m[[m3, m10, m21], 0].tolist() == [0, 5, 40]
    assert scenario.snr_db[np.ix_(*[[m3, m10, m21]] * 2)].tolist() == CHAIN


def test_a_cache_with_devices_as_columns_is_turned(read):
    for text in ("ue1,ue2,ue3\n1,0,0\n0,1,1", "file,101,105,110\n0,1,0,0\n1,0,1,1"):
        assert read(cache=text).cache.tolist() == [[1, 0], [0, 1], [0, 1]]


def test_files_that_only_number_their_rows_stay_in_order(read):
    scenario = read(cache=",a\n0,1\n1,0\n2,0", positions_m=PLACES)
    assert scenario.cache[:, 0].tolist() == [1, 0, 0] and scenario.device_names[0] == "m21"
    with pytest.warns(UserWarning, match="names no devices.*order m3, m10, m21"):
        read(cache="1\n0\n0", links=LOG)


@pytest.mark.parametrize("devices", [2, "2", "m3,m10", ["m3", "m10"]])
def test_devices_picks_those_to_keep(read, devices):
    scenario = read(links=LOG + "0,m3,m99,0,0,0,-90,1\n", devices=devices).replace(num_files=2)
    assert (scenario.snr_db.tolist(), scenario.device_names) == ([[0, 14], [15, 0]], ("m3", "m10"))


@pytest.mark.parametrize("kind", ["toml", "json"])
@pytest.mark.parametrize("text", [LOG, "path loss,=a,$b$,c\n=a,,99,\n$b$,98,,97\nc,,96,"])
def test_names_and_units_survive_saving_and_links_follow_the_noise(read, kind, text):
    save_scenario(scenario := read(links=text), f"own.{kind}")
    loaded = load_scenario(f"own.{kind}")
    assert loaded == scenario and loaded.device_names == scenario.device_names
    for noisier in (
        loaded.replace(noise_dbm_hz=-171),
        load_scenario(f"own.{kind}", noise_dbm_hz=-171),
    ):
        assert noisier.snr_db[0, 1] == pytest.approx(scenario.snr_db[0, 1] - 3)
    assert scenario.replace(snr_db=FULL) == Scenario(snr_db=FULL)


def test_rssi_converts_through_the_bandwidth(read):
    assert read(links=LOG, bandwidth_hz=1e7).snr_db[0, 1] == pytest.approx(4)


def test_each_container_gives_the_same_links(read, tmp_path):
    edges = pd.read_csv(io.StringIO(LOG), skiprows=1)
    (tmp_path / "log.csv.gz").write_bytes(gzip.compress(LOG.encode("utf-16")))
    with pd.ExcelWriter("log.xlsx") as book:
        pd.DataFrame([["About this survey"]]).to_excel(
            book, sheet_name="About", header=False, index=False
        )
        edges.to_excel(book, sheet_name="Day 1", startrow=2, startcol=1)
    rssi = np.nan_to_num(np.array(CHAIN) - 114, neginf=0) * (1 - np.eye(3))
    scipy.sparse.save_npz("sparse.npz", sparse := scipy.sparse.csr_array(rssi))
    scipy.io.savemat("sparse.mat", {"R": sparse})
    np.savez("masked.npz", data=rssi, mask=rssi == 0)
    files = ["log.csv.gz", "log.xlsx", "log.xlsx:Day 1", "sparse.npz", "sparse.mat", "masked.npz"]
    rows = [(1, 2, -100), (2, 1, -99), (2, 3, -106), (3, 2, -105)]
    for source in (*files, edges, sparse, np.ma.masked_equal(rssi, 0), rows):
        assert Scenario(links=source, link_unit="rssi-dbm").snr_db.tolist() == CHAIN


def test_what_a_container_says_beyond_its_numbers_is_not_passed_over(read, tmp_path):
    scipy.io.savemat("logical.mat", {"A": ~np.eye(3, dtype=bool)})
    np.savez("flagged.npz", snr_db=FULL, valid_mask=np.eye(3))
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(b"1,2\n" * 2**23, 1))
    book = openpyxl.Workbook()
    for row in ([None, "a", "b"], ["a", 0, "=2+3"], ["b", 5, 0]):
        book.active.append(row)
    book.save("formula.xlsx")
    for name, source, message in (
        ("snr_db", "logical.mat", "true and false"),
        ("snr_db", "flagged.npz", "valid_mask may mark"),
        ("snr_db", scipy.sparse.csr_array(FULL), "sparse.*as links"),
        ("snr_db", "bomb.gz", "once unpacked"),
        ("snr_db", "formula.xlsx", "formulas without values"),
        ("cache", np.ma.masked_array(np.eye(2), [[0, 1], [0, 0]]), "masked values"),
    ):
        with pytest.raises(ValueError, match=message):
            Scenario(**{name: source})


@given(st.data(), st.sampled_from([",", ";", "\t"]), st.sampled_from(["list", "pivot", "turned"]))
def test_any_network_survives_as_a_list_or_a_pivot_under_any_ids(tmp_path_factory, data, sep, form):
    kind = (
        st.integers(0, 999).map(str)
        if data.draw(st.booleans())
        else st.from_regex(r"[a-f]{2}:[0-9]{2}", fullmatch=True)
    )
    ids = data.draw(st.lists(kind, min_size=3, max_size=7, unique=True))
    ring = set(zip(ids, ids[1:] + ids[:1], strict=True))
    pairs = [
        (a, b) for a in ids for b in ids if (a, b) in ring or (a != b and data.draw(st.booleans()))
    ]
    rows = [
        (*pair, data.draw(st.integers(-100, -50)) + 0.5)
        for pair in data.draw(st.permutations(pairs))
    ]
    table = pd.DataFrame(rows, columns=["src", "dst", "rssi"])
    ends = ["src", "dst"][:: -1 if form == "turned" else 1]
    shown = table if form == "list" else table.pivot(index=ends[0], columns=ends[1], values="rssi")
    shown.to_csv(path := tmp_path_factory.mktemp("round") / "own.csv", sep=sep)
    with warnings.catch_warnings(action="ignore"):
        scenario = Scenario(links=path, link_unit="rssi-dbm")
    names = scenario.device_names or tuple(map(str, range(len(ids))))
    found = {
        (names[a], names[b]): scenario.snr_db[a, b] - 114
        for a, b in np.argwhere(scenario.snr_db > 0)
    }
    assert found == pytest.approx({(a, b): value for a, b, value in rows})


def test_the_commands_say_what_was_read_draw_it_and_compare_on_it(read, tmp_path, capsys):
    read(links=LOG.replace("m3", "$m3\x1b^$"), positions_m=PLACES.replace("m3", "$m3\x1b^$"))
    files = ["--links", "links.csv", "--positions-m", "positions_m.csv"]
    assert main(["scenario", *files, "--draw", "net.png"]) == 0
    shown = capsys.readouterr().out
    for told in (
        "from tx_id to rx_id, with rssi in rssi-dbm",
        "averaged in dB",
        "columns x, y, z",
        "named by mote",
        "from 8.0 to 15.0 dB",
        "33.3% of the links are missing",
        "$m3 ^$",
    ):
        assert told in shown
    assert (tmp_path / "net.png").stat().st_size > 5000
    assert main(["compare", *files, "--policies", "search", "--episodes", "2"]) == 0
    assert main(["watch", *files, "--frames", "1"]) == 0


def test_devices_picks_among_more_than_a_scenario_may_have(read):
    chain = "src,dst,rssi\n" + "".join(f"{i},{i + 1},-80\n{i + 1},{i},-80\n" for i in range(700))
    assert read(links=chain, devices=5).num_devices == 5
    with pytest.raises(ValueError, match=r"over 512 devices.*devices may pick"):
        read(links=chain)
