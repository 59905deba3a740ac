import pickle

import numpy as np
import pytest

import diffq as dq
from diffq.networks import Network, Station, analyze, bottleneck

EXP = dq.Exponential(1)
TWO = {"a": Station(EXP), "b": Station(EXP)}
OUTSIDE = {"a": dq.Poisson(0.1)}


def test_traffic_equations():
    net = Network(TWO, OUTSIDE, {"a": {"b": 0.6}, "b": {"a": 0.25}})
    assert net.open_rates == pytest.approx([0.1 / 0.85, 0.06 / 0.85])
    assert np.array_equal(pickle.loads(pickle.dumps(net)).matrix, [[0, 0.6], [0.25, 0]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"routing": {"b": {"a": 0.7, "b": 0.4}}}, "from 'b' sums to 1.1"),
        ({"routing": {"a": {"c": 0.5}}}, "names 'c'"),
        ({"routing": {"c": {"a": 0.5}}}, "names 'c'"),
        ({"routing": {"a": {"b": -0.5}}}, r"\['a'\]\['b'\] is -0.5"),
        ({"routing": {"a": {"b": np.nan}}}, r"\['a'\]\['b'\] is nan"),
        ({"routing": {"a": "b"}}, r"routing\['a'\]"),
        ({"routing": {"a": {"b": 0.5}, "b": {"b": 1}}}, "reach 'b' can never leave"),
        ({"arrivals": {"c": EXP}}, "names 'c'"),
        ({"arrivals": {"a": 2.0}}, "rate or a mean"),
        ({"arrivals": {}}, "no customers"),
        ({"population": {"b": 3}}, "drain away at 'b'"),
        ({"population": {"b": 2.5}}, "whole number"),
        ({"stations": {"a": EXP}}, "station 'a'"),
        ({"stations": {}}, "stations"),
    ],
)
def test_bad_input_names_the_station(arguments, message):
    with pytest.raises(dq.InputError, match=message):
        Network(**{"stations": TWO, "arrivals": OUTSIDE, **arguments})


@pytest.mark.parametrize(
    "arguments", [{"servers": 0}, {"discipline": "srpt"}, {"discipline": "priority"}]
)
def test_bad_stations(arguments):
    with pytest.raises(dq.InputError, match=next(iter(arguments))):
        Station(EXP, **arguments)


def test_feedback_overloads_a_station_which_is_still_the_bottleneck():
    net = Network(TWO, OUTSIDE, {"a": {"b": 1}, "b": {"b": 0.9}})
    with pytest.raises(dq.UnstableError, match="station 'b'"):
        analyze(net)
    assert bottleneck(net) == "b"
