import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import diffq as dq
from diffq.exact import abandonment, impatient


def markovian(servers, load, **losses):
    return dq.Queue(dq.Poisson(load), dq.Exponential(1), servers, **losses)


def birth_death(servers, load, theta, capacity):
    """p_wait, mean wait and p_block from the chain of the number present."""
    n = np.arange(capacity + 1)
    waiting = np.maximum(n - servers, 0)
    deaths = (n - waiting + theta * waiting)[1:]
    p = special.softmax(np.append(0, np.cumsum(np.log(load / deaths))))
    admitted = p[:-1].sum()
    return p[servers:-1].sum() / admitted, p @ waiting / (load * admitted), p[-1]


@pytest.mark.parametrize("servers", [1, 30, 10_000])
@pytest.mark.parametrize("utilization", [0.9, 1, 3])
@pytest.mark.parametrize(("theta", "room"), [(0, 1), (0, 500), (0.1, 20), (2, None)])
def test_matches_the_birth_death_chain(servers, utilization, theta, room):
    load, patience = servers * utilization, dq.Exponential(1 / theta) if theta else None
    wait = dq.wait(markovian(servers, load, patience=patience, capacity=room and servers + room))
    p_wait, mean, p_block = birth_death(servers, load, theta, servers + (room or 20_000))
    assert wait.exact
    assert (wait.p_wait, wait.mean, wait.p_abandon, wait.p_block) == pytest.approx(
        (p_wait, mean, theta * mean, p_block), rel=1e-7, abs=1e-200
    )


@pytest.mark.parametrize(("servers", "load"), [(3, 2), (10_000, 9_900), (10_000, 12_000)])
def test_constant_patience_matches_its_closed_form(servers, load):
    tau, spare = mp.mpf("0.25"), servers - load
    blocking = mp.mpf(1)
    for k in range(1, servers + 1):
        blocking = load * blocking / (k + load * blocking)
    lost = mp.exp(-spare * tau)
    busy = servers * (1 - lost) / spare + lost
    total = 1 / blocking - 1 + busy
    wait = dq.wait(markovian(servers, load, patience=dq.Deterministic(0.25)))
    expected = float(busy / total), float(lost / total)
    assert (wait.p_wait, wait.p_abandon) == pytest.approx(expected, rel=1e-8, abs=0)
    assert (wait.sf(0.25), wait.ppf(1)) == (0, 0.25)


def test_one_place_and_any_patience_is_an_alternating_renewal_process():
    patience, load = dq.LogNormal(0.7, scv=3), 2.5
    lost = patience.laplace(2)
    weights = np.array([1, load, load**2 / 2, load**3 / 2 * (1 - lost) / 2])
    wait = dq.wait(markovian(2, load, patience=patience, capacity=3))
    assert wait.p_block == pytest.approx(weights[3] / weights.sum(), rel=1e-8)
    assert wait.p_abandon == pytest.approx(lost * weights[2] / weights[:3].sum(), rel=1e-8)


def test_the_tail_without_patience_is_a_mixture_of_erlang_laws():
    wait, t = dq.wait(markovian(1, 2, capacity=6)), np.array([0.1, 4, 60])
    found = 2.0 ** np.arange(6) / 63
    expected = sum(found[n] * stats.gamma(n).sf(t) for n in range(1, 6))
    assert pickle.loads(pickle.dumps(wait)).sf(t) == pytest.approx(expected, rel=1e-8, abs=0)
    assert wait.service_level(t) == pytest.approx((1 - expected) * 63 / 127)


def test_without_room_any_service_is_erlang_b():
    wait = dq.wait(dq.Queue(dq.Poisson(2), dq.Moments(1, scv=9), 2, capacity=2))
    assert (wait.method, wait.mean, wait.p_block) == ("erlang-b", 0, pytest.approx(0.4))


PATIENCE = [
    dq.Exponential(0.05),
    dq.Exponential(300),
    dq.Weibull(1, scv=4),
    dq.Uniform(0.2, 1),
    dq.Pareto(1, shape=1.5),
    dq.Discrete([0, 0.1, 2], [0.2, 0.3, 0.5]),
]


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(1, 10_000), st.floats(0.5, 3), st.sampled_from(PATIENCE))
def test_the_table_agrees_with_one_queue_and_conserves_work(servers, utilization, patience):
    load = servers * utilization
    one = abandonment(markovian(servers, load, patience=patience))
    table = np.ravel(impatient([servers], [load], [60], patience.scaled(60), 6))
    (answered,), (waiting,) = one.answered(np.array([0.1])), one.sf(np.array([0.1]))
    expected = one.p_wait, one.p_abandon, 60 * one.mean, answered
    assert table[:4] == pytest.approx(expected, rel=1e-6, abs=1e-12)
    assert table[4] == pytest.approx(1 - answered - waiting, abs=1e-7)
    assert load * (1 - one.p_abandon) <= servers * (1 + 1e-8)
    assert one.answered(np.array([1e12]))[0] == pytest.approx(1 - one.p_abandon)


def test_a_table_may_have_no_servers_or_no_calls():
    table = impatient([0, 0, 3], [2, 0, 0], [60, 60, 60], dq.Exponential(30), 20)
    assert np.transpose(table[:4]).tolist() == [[1, 1, 30, 0], [0, 0, 0, 1], [0, 0, 0, 1]]
    assert table.abandoned_within == pytest.approx([1 - math.exp(-20 / 30), 0, 0])


def test_patience_equal_to_service_makes_the_number_present_poisson():
    servers = np.arange(1, 200)
    table = impatient(servers, 100, 60, dq.Exponential(60), 20)
    assert table.p_wait == pytest.approx(stats.poisson(100).sf(servers - 1), rel=1e-9, abs=0)


def test_moments_of_patience_are_not_called_exact():
    wait = dq.wait(markovian(5, 5, patience=dq.Moments(1, scv=2)))
    low, high = wait.typical_range
    assert not wait.exact
    for law in dq.Gamma(1, scv=2), dq.LogNormal(1, scv=2):
        assert low <= dq.wait(markovian(5, 5, patience=law)).mean <= high
