import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diffq as dq
from diffq.analysis._given import _simulated
from diffq.classical import number_present, wait_given
from diffq.cli import main

M = dq.Exponential


@pytest.mark.parametrize("ahead", [0, 3, 10**4])
def test_exponential_service_gives_an_erlang_wait_at_any_load(ahead):
    wait = wait_given(dq.Queue(dq.Uniform(0, 1), M(180), 10), ahead)
    true = dq.Erlang(18 * (ahead + 1), phases=ahead + 1)
    assert (wait.exact, wait.p_wait) == (True, pytest.approx(1))
    assert (wait.mean, wait.var, wait.ppf(0.9)) == pytest.approx(
        (true.mean, true.var, true.ppf(0.9)), rel=1e-5
    )
    assert wait.sojourn.mean == pytest.approx(true.mean + 180)


@settings(max_examples=20)
@given(st.integers(0, 300), st.integers(1, 50), st.floats(0.01, 100))
def test_with_exponential_patience_each_place_is_as_likely_to_be_the_last(ahead, servers, patience):
    wait = wait_given(dq.Queue(dq.Poisson(1), M(1), servers, patience=M(patience)), ahead)
    leaves = (ahead + 1) / (servers * patience + ahead + 1)
    assert (wait.p_abandon, wait.mean) == pytest.approx((leaves, leaves * patience))
    assert wait.service_level(1e9) == pytest.approx(1 - leaves)


@pytest.mark.parametrize(
    ("queue", "method"),
    [
        (dq.Queue(dq.Poisson(0.8), dq.Uniform(0, 2), capacity=5), "embedded-chain"),
        (dq.Queue(dq.Erlang(1.5, phases=2), dq.Erlang(1, phases=3), 2), "phase-type"),
    ],
)
def test_the_waits_by_place_add_up_to_the_wait(queue, method):
    found, total = number_present(queue, "departures"), dq.wait(queue)
    places = range(queue.room or 12)
    waits = [wait_given(queue, ahead) for ahead in places]
    shares = found.pmf(queue.servers + np.array(places))
    assert {wait.method for wait in waits} == {method}
    figures = np.array([(wait.mean, wait.moment(2), wait.sf(0.7)) for wait in waits])
    assert shares @ figures == pytest.approx((total.mean, total.moment(2), total.sf(0.7)), rel=1e-5)


def test_the_simulation_meets_the_formula_for_general_patience():
    queue = dq.Queue(dq.Poisson(4), M(1), 3, patience=dq.Uniform(0, 3), capacity=9)
    wait, run = wait_given(queue, 3), _simulated(queue, 3).solution
    t = np.array([0.5, 1.5])
    assert (run.mean, run.p_abandon) == pytest.approx((wait.mean, wait.p_abandon), rel=0.01)
    assert run.sf(t) == pytest.approx(wait.sf(t), abs=0.005)
    assert run.answered(t) == pytest.approx(wait.service_level(t), abs=0.005)


def test_other_queues_are_simulated_or_warn():
    # Last come, first served: a busy period of the two servers, whoever is ahead.
    queue = dq.Queue(dq.Poisson(1), M(1), 2, discipline="lcfs")
    wait = pickle.loads(pickle.dumps(wait_given(queue, 1)))
    assert (wait.method, wait.mean) == ("simulation", pytest.approx(1, rel=0.03))
    assert wait.typical_range[0] < wait.mean < wait.typical_range[1]
    with pytest.warns(dq.AccuracyWarning, match="found 60 waiting"):
        wait_given(dq.Queue(dq.Poisson(1), dq.Uniform(0, 2), 2), 60)


def test_from_moments_the_range_spans_the_shapes():
    wait = wait_given(dq.Queue(dq.Poisson(0.5), dq.Moments(1, scv=3)), 2)
    lognormal = wait_given(dq.Queue(dq.Poisson(0.5), dq.LogNormal(1, scv=3)), 2)
    assert not wait.exact
    assert wait.typical_range[0] <= lognormal.mean <= wait.typical_range[1]


@pytest.mark.parametrize(
    ("options", "ahead", "reason"),
    [({"capacity": 3}, 2, "at most 1"), ({"discipline": "ps"}, 1, "place"), ({}, -1, "ahead")],
)
def test_refusals(options, ahead, reason):
    with pytest.raises(dq.InputError, match=reason):
        wait_given(dq.Queue(dq.Poisson(0.5), M(1), **options), ahead)


def test_the_command(capsys):
    line = "wait --arrivals poisson:rate=3/min --service exponential:mean=3min --servers 10"
    with pytest.raises(SystemExit):
        main([*line.split(), "--ahead", "3", "--format", "csv"])
    row = capsys.readouterr().out.splitlines()[1].split(",")
    assert (row[0], float(row[4])) == ("mean_wait", pytest.approx(72))
