import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import diffq as dq
from diffq import exact
from diffq.exact._embedded import EmbeddedChain
from diffq.exact._large_room import large_room, level_growth
from diffq.exact._overloaded_room import OverloadedWait


def solved(rate, service, capacity):
    return exact.finite_room(dq.Queue(dq.Poisson(rate), service, capacity=capacity))


def test_constant_service_with_one_place_to_wait():
    # The first arrival during a service is admitted, and waits for the rest of it.
    wait = dq.wait(dq.Queue(dq.Poisson(0.5), dq.Deterministic(1), capacity=2))
    t = np.array([0, 0.2, 0.9])
    assert (wait.method, wait.exact) == ("embedded-chain", True)
    assert wait.mean == pytest.approx(2 * math.exp(-0.5) - 1)
    assert wait.p_block == pytest.approx(1 - 1 / (math.exp(-0.5) + 0.5))
    assert wait.sf(t) == pytest.approx(-np.expm1(-0.5 * (1 - t)), abs=1e-6)
    assert pickle.loads(pickle.dumps(wait)).sf(1.01) == 0


def test_a_heavy_tail_fills_the_room():
    queue = dq.Queue(dq.Poisson(0.5), dq.Pareto(1, shape=2.5), capacity=20)
    assert dq.wait(queue).p_block == pytest.approx(4.79e-4, rel=2e-3)


@pytest.mark.parametrize(("rate", "capacity"), [(0.9, 10), (1, 30), (2, 30), (2, 100), (0.9, 500)])
def test_exponential_service_meets_the_birth_death_chain(rate, capacity):
    wait = solved(rate, dq.Exponential(1), capacity)
    present = float(rate) ** np.arange(capacity + 1)
    found, k = present[:-1] / present[:-1].sum(), np.arange(capacity)
    t = wait.mean * np.array([0.1, 1, 2])
    tail = sum(found[n] * dq.Erlang(n, phases=n).sf(t) for n in range(1, capacity))
    assert wait.mean == pytest.approx(found @ k)
    assert wait.moment(2) == pytest.approx(found @ (k * (k + 1)))
    assert wait.p_block == pytest.approx(present[-1] / present.sum(), rel=1e-9, abs=0)
    assert wait.sf(t) == pytest.approx(tail, abs=1e-6)


@pytest.mark.parametrize(
    "service", [dq.LogNormal(1, scv=4), dq.Discrete([0, 0.5, 9], [0.1, 0.8, 0.1])]
)
def test_the_tail_and_moments_meet_a_simulation(service):
    wait = solved(0.9, service, 6)
    run = dq.trace(dq.Queue(dq.Poisson(0.9), service, capacity=6), 10**6, rng=1)
    waits = run.filter(~run["blocked"])["wait"].to_numpy()
    t = np.array([0.3, 2.2, 9.7])
    assert wait.sf(t) == pytest.approx((waits[:, None] > t).mean(axis=0), abs=0.004)
    assert wait.moment(2) == pytest.approx((waits**2).mean(), rel=0.05)


@pytest.mark.parametrize("rate", [0.99, 1, 1.002, 3, 500])
@pytest.mark.parametrize("service", [dq.Deterministic(1), dq.Pareto(1, shape=1.5)])
def test_the_two_ways_to_the_means_agree(service, rate):
    work = service.scaled(rate)
    far, near = np.array(large_room(work, 2000)), np.array(EmbeddedChain(work, 2000).weights)
    assert far / far[1] == pytest.approx(near / near[1], rel=1e-6, abs=1e-30)


@pytest.mark.parametrize("capacity", [600, 10**6])
def test_an_overloaded_large_room_meets_its_mixture_of_erlang_waits(capacity):
    wait, found = solved(1.5, dq.Exponential(1), capacity), capacity - 1 - np.arange(100)
    shares = 1.5 ** -np.arange(100.0) / 3
    t = capacity + math.sqrt(capacity) * np.array([-9, -2, 0, 1, 4, 60])
    assert wait.sf(t) == pytest.approx(shares @ special.gammaincc(found[:, None], t), abs=1e-6)
    assert wait.moment(2) - wait.mean**2 == pytest.approx(capacity - 3 + 6, rel=1e-3)


@pytest.mark.parametrize("service", [dq.Deterministic(1), dq.Pareto(1, shape=1.8)])
def test_the_two_ways_to_an_overloaded_tail_agree(service):
    near = solved(3, service, 60)
    far = OverloadedWait(
        service.scaled(3), 59, -math.expm1(-level_growth(service.scaled(3))), 1 / 3
    )
    t = np.array([45, 58.1, 58.9, 90])
    assert far.sf(t) == pytest.approx(near.sf(t), abs=1e-5)


def test_the_largest_capacity():
    most = 2 * 10**7
    assert solved(1, dq.Exponential(1), most).p_block == pytest.approx(1 / (most + 1), rel=1e-6)
    service = dq.LogNormal(1, scv=25)
    wait, free = solved(0.5, service, most), dq.wait(dq.Queue(dq.Poisson(0.5), service))
    assert wait.mean == pytest.approx(13, rel=1e-6)
    assert wait.sf(np.array([100.0])) == pytest.approx(free.sf(100))


@settings(max_examples=15)
@given(st.floats(0.1, 3), st.floats(0.1, 10), st.integers(2, 200))
def test_work_is_conserved_and_one_more_place_blocks_fewer(rate, scv, capacity):
    small, large = (solved(rate, dq.Gamma(1, scv=scv), capacity + more) for more in (0, 1))
    # The server is idle for the share of arrivals who do not wait.
    idle = (1 - small.p_wait) * (1 - small.p_block)
    assert rate * (1 - small.p_block) == pytest.approx(1 - idle)
    assert large.p_block <= small.p_block * (1 + 1e-9)
    assert large.mean >= small.mean * (1 - 1e-9)
