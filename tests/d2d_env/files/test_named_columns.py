"""Any table is read by naming its columns, and every refusal leads there."""

import gzip
import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2d_env import Scenario, load_scenario
from d2d_env.files.containers import sources, text
from train.cli import main

NO = -np.inf
WALK = [[0, 0, 0, 0], [1, 0, 1, 0], [2, 0, 2, 0], [0, 1, 70, 0], [1, 1, 71, 0], [2, 1, 72, 0]]
THREE = [[0, 0, 9], [30, 1, 9], [65, 8, 9]]


def rows(template, table):
    return "".join(template.format(*row) + "\n" for row in table)


UNCLEAR = {
    "id first": ("trajectory", rows("{1} {0}.0 {2} {3}", WALK), WALK),
    "frames": ("trajectory", "frame,id,x,y\n" + rows("{},{},{},{}", WALK), WALK),
    "unknown names": (
        "trajectory",
        "id,step,kind,x_hat,y_hat\n" + rows("{1},{0},car,{2},{3}", WALK),
        WALK,
    ),
    "a walk as positions": ("positions_m", rows("{},{},{},{}", WALK), WALK),
    "words": ("positions_m", '5,"tag",0,0,9,"A"\n6,"tag",30,1,9,"A"\n8,"tag",65,8,9,"B"', THREE),
    "some heights": ("positions_m", "id,x,y,z\na,0,0,\nb,30,1,9\nc,65,8,", [p[:2] for p in THREE]),
    "noise": ("links", "run,src,dst,signal,noise\n1,p,q,31,4\n1,q,p,29,5", [[0, 27], [24, 0]]),
    "odd names": ("links", "a;b;snr_db;n\n7;9;12,5;1\n9;7;3;1\n7;9;12,5;2\n", [[0, 12.5], [3, 0]]),
}
BY_HAND = {
    UNCLEAR["id first"][1]: ":id=1,time=2,x=3,y=4",
    UNCLEAR["a walk as positions"][1]: ":time=1,id=2,x=3,y=4",
    UNCLEAR["words"][1]: ":id=1,x=3,y=4,z=5",
}


@pytest.mark.filterwarnings("ignore:.*times are whole numbers")
@pytest.mark.parametrize(("argument", "content", "expected"), UNCLEAR.values(), ids=list(UNCLEAR))
def test_following_a_refusal_gives_the_right_result(read, argument, content, expected):
    with pytest.raises(ValueError, match=r"first rows were split as \[.* \| ") as refusal:
        read(argument, content)
    if naming := BY_HAND.get(content):  # The refusal picks none, and lists the right ones too.
        assert " add :" not in str(refusal.value)
        for role, column in re.findall(r"(id|time|x|y)=(\d)", naming):
            assert re.search(rf"{role}( could be[\d or]* |=){column}\b", str(refusal.value))
    scenario = read(argument, content, naming or re.search(r"add (:\S+) to", str(refusal.value))[1])
    held = next(
        m for m in (scenario.snr_db, scenario.trajectory, scenario.positions_m) if m is not None
    )
    assert held.tolist() == expected


def test_tagged_rows_and_addresses_lead_to_their_naming(read):
    tagged = "gain 1 2 -80.5\ngain 2 1 -81.5\ngain 1 3 -70\ngain 3 1 -71\nnoise 1 -105.2 4.0\n"
    for told in ("", ":from=2,to=3,value=4"):
        with pytest.raises(ValueError, match=r"line 5.*add :from=2,to=3,value=4,only=gain to"):
            read("links", tagged, told, link_unit="gain-db")
    assert (
        read("links", tagged, ":from=2,to=3,value=4,only=gain", link_unit="gain-db").num_devices
        == 3
    )
    pairs = [(a, b) for a in range(40) for b in range(40) if a != b]
    with pytest.raises(
        ValueError, match=r"add :from=1,to=2,value=3 to the file's name, and give link_unit"
    ):
        read("links", addresses := rows("10.0.0.{}\t10.0.0.{}\t12", pairs))
    assert read("links", addresses, ":from=1,to=2,value=3", link_unit="snr-db").num_devices == 40


def test_a_naming_that_would_not_help_is_not_proposed(read):
    with pytest.raises(ValueError, match=r"ids repeat.*\[4 \| 0 \| 0\] \[5 \| 90 \| 0\]$"):
        read("positions_m", "id,x,y\n4,0,0\n5,90,0\n4,7,7")


@pytest.mark.filterwarnings("ignore:.*times are whole numbers")
def test_long_walks_commented_headers_frames_and_gaps(read):
    long = [(time, device, time / 9 + 50 * device, 3) for time in range(900) for device in range(4)]
    assert read("trajectory", rows("{} {} {} {}", long)).num_devices == 4
    with_header = "#Time(s), Device ID, X,Y\n" + rows("{},{},{},{}", WALK)
    assert read("trajectory", with_header).trajectory.tolist() == WALK
    assert read("trajectory", with_header, ":time=1,id=2,x=X,y=4,fps=4").trajectory[2, 0] == 0.5
    assert read("positions_m", "id,x,y,z\na,0,0,\nb,30,1,").positions_m.shape == (2, 2)
    for content in ("id,x,y\na,0,0\nc,,\nb,30,1", "id,x,y\na,0,0\nb,30,1\nc,,"):
        with pytest.raises(ValueError, match=r"empty for c; .* devices=a,b"):
            read("positions_m", content)
        assert read("positions_m", content, devices="a,b").positions_m.tolist() == [[0, 0], [30, 1]]


@pytest.mark.parametrize(
    ("argument", "told", "cause"),
    [
        ("trajectory", ":junk", "means nothing"),
        ("trajectory", ":from=1", "unknown"),
        ("trajectory", ":x=x,y=y", "also id and time"),
        ("trajectory", ":time=t,id=id,x=x,y=north", "is called north"),
        ("trajectory", ":time=1,id=2,x=3,y=9", "from 1 to 4"),
        ("trajectory", ":time=1,id=2,x=3,y=3", "two things"),
        ("trajectory", ":fps=0", "above 0"),
        ("trajectory", ":encoding=elvish", "unknown encoding"),
        ("cache", ":x", "means nothing"),
        ("links", ":from=t,to=id", "must all be named"),
    ],
)
def test_text_after_the_colon_has_an_effect_or_is_refused(read, argument, told, cause):
    with pytest.raises(ValueError, match=cause):
        read(argument, "t,id,x,y\n" + rows("{},{},{},{}", WALK), told)


FLOOR = "src,dst,rssi\np,q,-64\nq,p,-65\nq,r,-74\nr,q,-75\np,r,-100\nr,p,-100"
WEAK = "src,dst,rssi\n" + rows("{},{},-91", [(a, b) for a in range(5) for b in range(5) if a != b])
INDOOR = "x,y\n" + rows("{},{}", [(x, y) for x in range(0, 15, 3) for y in range(0, 9, 3)])
DOUBTS = {
    "missing=-100": ("links", FLOOR, ":missing=-100", {}),
    "noise figure": ("links", WEAK, "", {"noise_dbm_hz": -164}),
    "of the pairs are closer": ("positions_m", INDOOR, "", {"min_distance_m": 1}),
    "c have not entered": (
        "trajectory",
        "t,id,x,y\n0,a,0,0\n1,a,1,0\n0,b,50,0\n60,c,0,0\n61,c,1,0",
        "",
        {"devices": "a,b"},
    ),
    "encoding": (
        "positions_m",
        "id,x,y\nМост,0,0\nb,50,0".encode("cp1251"),
        ":encoding=cp1251",
        {},
    ),
    "Unicode form": ("positions_m", "id,x,y\n\u00e9,0,0\ne\u0301,50,0", None, {}),
    "in case": ("links", "src,dst,snr_db\nA,a,9\na,A,9", None, {}),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_what_may_mislead_is_warned_of_until_it_is_settled(read, doubt):
    argument, content, told, arguments = DOUBTS[doubt]
    with pytest.warns(UserWarning, match=doubt):
        read(argument, content)
    if told is not None:
        with warnings.catch_warnings(action="error"):
            read(argument, content, told, **arguments)


def test_flags_and_scenario_files_say_it_alike(read, tmp_path, capsys):
    expected = read("links", FLOOR, told := ":from=src,to=dst,value=3,missing=-100")
    assert expected.snr_db.tolist() == [[0, 50, NO], [49, 0, 40], [NO, 39, 0]]
    (tmp_path / "own.toml").write_text(f'links = "t.txt{told}"')
    assert main(["scenario", "--links", f"t.txt{told}", "--out", "saved.json"]) == 0
    assert load_scenario("own.toml") == expected == load_scenario("saved.json")
    assert (
        read(
            "positions_m", "id,x,y\nМост,0,0\nb,50,0".encode("cp1251"), ":encoding=cp1251"
        ).device_names[0]
        == "Мост"
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("logs")


@given(
    seed=st.integers(0, 999),
    delimiter=st.sampled_from([",", ";", "\t", " "]),
    oddity=st.sampled_from(["", "# note", "#note", "HEADER", "9 01 02 NA", "9 01 02 -50 # seen"]),
    is_packed=st.booleans(),
)
def test_a_log_in_pieces_gives_the_mean_of_each_pair(folder, seed, delimiter, oddity, is_packed):
    rng = np.random.default_rng(seed)
    pairs, values = rng.integers(4, size=(600, 2)), rng.normal(-70, 3, 600).round(1)
    lines = [f"9 0{a} 0{b} {value}" for (a, b), value in zip(pairs, values, strict=True)]
    lines.insert(rng.integers(600), oddity.replace("HEADER", "t src dst rssi"))
    if "-50" in oddity:
        pairs, values = np.vstack([pairs, [1, 2]]), np.r_[values, -50]
    content = "\r\n".join(
        re.sub(r"(?<!#) (?!#)", delimiter, line) for line in ["t src dst rssi", *lines]
    )
    content = (content.replace(".", ",") if delimiter == ";" else content).encode()
    (path := folder / "log.csv").write_bytes(gzip.compress(content) if is_packed else content)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sources, "is_long", lambda _: True)
        patch.setattr(sources, "pieces", lambda *given: text.pieces(*given, 1000))
        found = Scenario(links=path).links
    for sender, receiver in np.argwhere(~np.eye(4, dtype=bool)):
        own = values[(pairs == [sender, receiver]).all(axis=1)]
        assert found[sender, receiver] == pytest.approx(own.mean())


def test_a_long_log_names_its_bad_line_and_has_a_limit(tmp_path, monkeypatch):
    (path := tmp_path / "log.csv").write_text(
        "src,dst,rssi\n" + "a,b,-60\nb,a,-62\n" * 1_100_000 + "a,b,oops\n"
    )
    with pytest.raises(ValueError, match="line 2200002, column 3: 'oops'"):
        Scenario(links=path)
    monkeypatch.setattr(text, "MAX_LIST_BYTES", 17 * 10**6)
    (packed := tmp_path / "log.csv.gz").write_bytes(
        gzip.compress(path.read_bytes(), 1) + gzip.compress(b"")
    )
    for one in (path, packed):
        with pytest.raises(ValueError, match="1 GiB for an edge list"):
            Scenario(links=one)
