import math

import pytest
from scipy import integrate

import diffq as dq
from diffq.analysis import by_formula
from diffq.approx import fluid_limits


def markovian(servers, load, **losses):
    return dq.Queue(dq.Poisson(load), dq.Exponential(1), servers, **losses)


def summary(wait):
    return wait.mean, wait.p_wait, wait.p_abandon, wait.sf(0.002), wait.service_level(0.002)


@pytest.mark.parametrize("beta", [-1, 0, 1])
def test_garnett_is_the_limit_of_erlang_a(beta):
    queue = markovian(250_000 + 500 * beta, 250_000, patience=dq.Exponential(2))
    assert summary(dq.wait(queue, "garnett")) == pytest.approx(summary(dq.wait(queue)), rel=0.01)


def test_fluid_limits_with_uniform_patience():
    queue = markovian(100, 125, patience=dq.Uniform(0, 2))
    assert fluid_limits(queue) == pytest.approx((0.2, 0.36, 0.4))
    assert fluid_limits(markovian(100, 99, patience=dq.Uniform(0, 2))) == (0, 0, 0)
    with pytest.raises(dq.InputError, match="patience"):
        fluid_limits(markovian(100, 125))


def test_fluid_is_the_limit_in_overload():
    queue = markovian(100_000, 130_000, patience=dq.LogNormal(1, scv=2))
    assert summary(dq.wait(queue, "fluid")) == pytest.approx(summary(dq.wait(queue)), rel=1e-3)


@pytest.mark.parametrize("method", ["rescaled", "garnett", "fluid"])
def test_the_tail_integrates_to_the_mean(method):
    queue = dq.Queue(dq.Gamma(0.1, scv=2), dq.Deterministic(1), 9, patience=dq.Exponential(1))
    wait = by_formula(queue, method)
    area, _ = integrate.quad(wait.sf, 0, 12, points=[math.log(10 / 9)])
    assert area == pytest.approx(wait.mean, rel=1e-5)
    assert wait.service_level(99) == pytest.approx(1 - wait.p_abandon)


def test_rescaled_is_exact_for_a_markovian_queue():
    queue = markovian(7, 8, patience=dq.Gamma(1, scv=0.5), capacity=12)
    assert summary(dq.wait(queue, "rescaled")) == pytest.approx(summary(dq.wait(queue)))


def test_rescaled_nears_pollaczek_khinchine_in_a_large_room():
    queue = dq.Queue(dq.Poisson(0.95), dq.Gamma(1, scv=3), capacity=5000)
    assert by_formula(queue, "rescaled").mean == pytest.approx(0.95 * 2 / 0.05, rel=0.02)


@pytest.mark.parametrize("service", [dq.Deterministic(1), dq.Pareto(1, shape=1.5)])
@pytest.mark.parametrize("gap", [dq.Deterministic(0.1), dq.Moments(0.1, scv=20)])
@pytest.mark.parametrize(("patience", "room"), [(None, 0), (None, 3), (dq.Erlang(1, phases=2), 9)])
def test_every_renewal_queue_is_answered_and_conserves_work(gap, service, patience, room):
    wait = by_formula(dq.Queue(gap, service, 8, patience=patience, capacity=8 + room), "rescaled")
    assert 0 <= wait.mean < math.inf
    assert 0 < 10 * (1 - wait.p_block) * (1 - wait.p_abandon) <= 8 * (1 + 1e-9)
