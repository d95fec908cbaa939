"""Links as packet delivery ratios, and losses from files."""

import numpy as np
import pytest

from d2d_env import Scenario, load_scenario, save_scenario
from tests.playing import make

CHAIN = "src,dst,pdr\nx,y,0.75\ny,x,0.5\ny,z,1\nz,y,0.25\n"
LOSSES = [[0, 0.25, 1], [0.5, 0, 0], [1, 0.75, 0]]


def test_a_listed_link_is_heard_and_loses_the_rest(read, tmp_path):
    scenario = read("links", CHAIN, link_unit="pdr")
    save_scenario(scenario, tmp_path / "s.json")
    drawn = Scenario(networks=[{"links": "t.txt", "link_unit": "pdr"}])
    for one in (scenario, load_scenario(tmp_path / "s.json"), scenario.replace(num_files=2), drawn):
        obs = make(scenario=one).reset(seed=0)[0]
        assert obs["erasure_probability"].tolist() == LOSSES
        assert (obs["capacity"] > 0).tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
        assert (one.rates, one.fading) == ((1,), "none")


def test_the_user_may_say_otherwise_and_other_links_bring_the_defaults_back(read):
    own = read("links", CHAIN, link_unit="pdr", fading="per-slot", rates="any").replace(num_files=2)
    assert (own.rates, own.fading) == ("any", "per-slot")
    other = read("links", CHAIN, link_unit="pdr").replace(snr_db=np.full((2, 2), 9))
    assert other == Scenario(snr_db=np.full((2, 2), 9))


def test_repeated_rows_are_averaged_as_shares_and_the_unit_picks_the_column(read):
    log = '{"start_date": 1, "stop_date": 2}\n'
    log += "src,dst,rssi,PDR (%)\n1,2,-70,100\n1,2,-75,0\n2,1,-70,80\n"
    assert read("links", log, link_unit="pdr-percent").erasure_probability == pytest.approx(
        np.array([[0, 0.5], [0.2, 0]])
    )
    assert read("links", log).link_unit == "rssi-dbm"


@pytest.mark.parametrize(
    ("content", "told", "arguments", "message"),
    [
        (CHAIN, "", {}, "link_unit, one of: pdr, pdr-percent"),
        (CHAIN, ":value=pdr", {"link_unit": "snr-db"}, "header says pdr"),
        (CHAIN, "", {"link_unit": "pdr", "erasure_probability": 0.1}, "drop erasure_probability"),
        ("src,dst,pdr\n1,2,90\n2,1,80\n", "", {"link_unit": "pdr"}, "is it pdr-percent"),
        ("5 CONN 1 2 up\n9 CONN 2 3 up\n20 CONN 1 2 down\n", "", {}, "contact trace(?!.*value=)"),
        ("a,b,start,end\n1,2,0,40\n2,1,7,90\n", "", {"link_unit": "pdr"}, "contact trace"),
    ],
)
def test_what_would_be_misread_is_refused(read, content, told, arguments, message):
    with pytest.raises(ValueError, match=message):
        read("links", content, told, **arguments)


@pytest.mark.parametrize(
    "content",
    [
        "src,dst,loss\nx,y,0.25\ny,x,0.5\ny,z,0\nz,y,0.75\n",
        ",z,x,y\nx,1,0,0.25\ny,0,0.5,0\nz,0,1,0.75\n",
        "0 0.25 1\n0.5 0 0\n1 0.75 0\n",
    ],
)
def test_losses_are_read_as_links_are(read, content):
    assert read("erasure_probability", content).erasure_probability.tolist() == LOSSES


def test_delivery_ratios_are_no_losses(read):
    with pytest.raises(ValueError, match="give it as links, with link_unit pdr"):
        read("erasure_probability", CHAIN)
