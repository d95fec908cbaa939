"""Files of losses and of popularity: a column is read only if something says that it is meant."""

import numpy as np
import pandas as pd
import pytest

from d2d_env import Scenario

REQUESTS = {"requests": 1, "requests_from": "library"}


@pytest.mark.parametrize(
    ("content", "told", "names"),
    [
        ("plays,song_id\n70,31\n2.5,32\n9,33\n", "", ("31", "32", "33")),
        ("Freq,label\n70,k\n2.5,l\n9,m\n", "", ("k", "l", "m")),
        (",title,size,views\n0,k,5,70\n1,l,6,2.5\n2,m,7,9\n", "", ("k", "l", "m")),
        ("title,,views\nk,,70\nl,,2.5\nm,,9\n", "", ("k", "l", "m")),
        ("k,70\nl,2.5\nm,9\n", "", ("k", "l", "m")),
        ("0,70\n1,2.5\n2,9\n", "", ("0", "1", "2")),
        ("title,score\nk,70\nl,2.5\nm,9\n", ":value=score", ("k", "l", "m")),
        ("70,31\n2.5,32\n9,33\n", ":value=1", ("31", "32", "33")),
        ("a,b,c\nk,u,70\nl,v,2.5\nm,w,9\n", ":value=c,id=b", ("u", "v", "w")),
    ],
)
def test_weights(read, content, told, names):
    scenario = read("popularity", content, told, **REQUESTS)
    assert (scenario.popularity, scenario.file_names) == ((70, 2.5, 9), names)


@pytest.mark.parametrize(
    ("content", "told", "message"),
    [
        ("title,rank\nk,1\nl,2\n", "", "which column is the weight, among: rank"),
        ("70,31\n2,32\n9,33\n", "", "among: column 1, column 2"),
        ("title,views,downloads\nk,1,2\nl,2,3\n", "", "among: views, downloads"),
        ("name,views\nk,7\nl,2\nTotal,9\n", "", "Total sums up"),
        ("name,views\nk,about 7\nl,2\nm,3\n", "", "line 2.*about 7"),
        ("name,views\nk,7\nk,2\n", "", "names k twice"),
        ("name,views\nk,7\nl,2\n", ":noise=2", "popularity takes id, value"),
    ],
)
def test_weights_that_are_refused(read, content, told, message):
    with pytest.raises(ValueError, match=message):
        read("popularity", content, told, **REQUESTS)


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("q,p,from\n0.008,0,p\n0,0.004,q\n", ""),
        ("tx,rx,PER (%)\np,q,0.8\nq,p,0.4\n", ""),
        ("Packet loss in %\n,p,q\np,0,0.8\nq,0.4,0\n", ""),
        ("rx,rssi,loss\np,-70,0.004\nq,-80,0.008\n", ""),
        ("node,loss %\np,0.4\nq,0.8\n", ""),
        ("a,b,c\np,q,0.008\nq,p,0.004\n", ":from=a,to=b,value=c"),
        ("node,c\np,0.004\nq,0.008\n", ":value=c"),
    ],
)
def test_losses(read, content, told):
    scenario = read("erasure_probability", content, told)
    assert scenario.device_names == ("p", "q")
    assert scenario.erasure_probability == pytest.approx(np.array([[0, 0.008], [0.004, 0]]))


@pytest.mark.parametrize(
    ("argument", "content", "message"),
    [
        ("erasure_probability", "rx,prr\np,0.7\nq,0.8\nr,1\n", "prr holds delivery ratios"),
        ("erasure_probability", "tx,rx,success\np,q,0.7\nq,p,0.8\n", "holds delivery ratios"),
        ("erasure_probability", "tx,rx,quality\np,q,0.7\nq,p,0.8\n", "among: quality"),
        ("erasure_probability", "sender,loss\np,0.1\nq,0.2\nr,0\n", "names senders"),
        ("links", "tx,rx,loss\np,q,0.1\nq,p,0.2\n", "as erasure_probability(?!.*value=)"),
    ],
)
def test_what_is_not_the_quantity_is_refused(read, argument, content, message):
    with pytest.raises(ValueError, match=message):
        read(argument, content, **{"link_unit": "pdr"} if argument == "links" else {})


def test_the_name_of_a_series_is_its_header():
    with pytest.raises(ValueError, match="header says pdr"):
        Scenario(erasure_probability=pd.Series([0.9, 0.8], name="pdr"))


def test_a_log_with_fewer_rows_for_one_listener_is_doubted(read):
    log = "src,dst,pdr\n0,1,1\n0,2,0.5\n0,1,1\n1,0,1\n2,0,1\n"
    with pytest.warns(UserWarning, match="0 to 2 has fewer rows than 0 to 1"):
        read("links", log, link_unit="pdr")


@pytest.mark.parametrize("given", [np.zeros(40_000), dict.fromkeys(range(20_000), 0.1)])
def test_too_many_values_are_refused_by_their_number(given):
    with pytest.raises(ValueError, match="give 1 to 2048 numbers"):
        Scenario(erasure_probability=given)


@pytest.mark.parametrize(
    "arguments",
    [
        {"link_unit": "pdr"},
        {"position_unit": "km"},
        {"links": np.ones((2, 2)), "link_unit": "pdr", "noise_dbm_hz": -100},
        {"links": np.ones((2, 2)), "link_unit": "pdr", "max_power_dbm_hz": 0},
    ],
)
def test_an_argument_without_effect_gets_a_warning(arguments):
    with pytest.warns(UserWarning, match=f"{list(arguments)[-1]} has no effect"):
        Scenario(**arguments)
