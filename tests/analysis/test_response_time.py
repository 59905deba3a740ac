"""The time in the system, and the moments of the wait."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import diffq as dq


@given(st.integers(1, 300), st.floats(0.05, 0.99), st.floats(0.01, 20))
def test_mmm_is_a_sum_of_two_exponentials(servers, utilization, t):
    load = servers * utilization
    p, rate = dq.erlang_c(servers, load), servers - load
    # ∫ rate exp(−rate w) exp(w − t) dw, from 0 to t
    both = rate * t * math.exp(-t) * (math.expm1(x) / x if (x := (1 - rate) * t) else 1)
    truth = (1 - p) * math.exp(-t) + p * (math.exp(-rate * t) + both)
    total = dq.wait(dq.Queue(dq.Poisson(load), dq.Exponential(1), servers)).sojourn
    assert total.sf(t) == pytest.approx(truth, rel=1e-6)
    assert total.var == pytest.approx(1 + p * (2 - p) / rate**2, rel=1e-8)


def test_a_constant_service_shifts_the_wait():
    wait = dq.wait(dq.Queue(dq.Poisson(1.6), dq.Deterministic(1), 2))
    assert wait.sojourn.ppf([0, 0.1, 0.99]) == pytest.approx([1, 1, 1 + wait.ppf(0.99)])


@pytest.mark.parametrize(
    "service",
    [
        dq.Mixture([0.9, 0.1], [dq.LogNormal(0.5, scv=0.3), dq.Deterministic(5.5)]),
        dq.Gamma(1, scv=6),
        dq.Uniform(0.5, 1.5),
    ],
)
def test_the_tail_in_mg1_follows_from_the_workload(service):
    """The wait's density is λ P(W ≤ t < W + S), by crossings of the level t."""
    wait = dq.wait(dq.Queue(dq.Poisson(0.7), service))
    crossing = integrate.fixed_quad(lambda t: wait.sojourn.sf(t) - wait.sf(t), 6, 7, n=8)[0]
    assert 0.7 * crossing == pytest.approx(wait.sf(6) - wait.sf(7), rel=2e-4)


def test_those_who_abandon_leave_without_service():
    """With patience and service at one rate, everyone stays an exponential time."""
    queue = dq.Queue(dq.Poisson(5), dq.Exponential(2), 8, patience=dq.Exponential(2))
    total = dq.wait(queue).sojourn
    assert (total.mean, total.var) == pytest.approx((2, 4), rel=1e-6)
    assert total.sf([0.3, 5]) == pytest.approx(np.exp([-0.15, -2.5]), rel=1e-6)


def test_processor_sharing_has_an_exact_mean_and_a_simulated_tail():
    """Coffman, Muntz and Trotter's variance for M/M/1: (2 + ρ) / ((2 − ρ)(1 − ρ)²)."""
    wait = dq.wait(dq.Queue(dq.Poisson(0.5), dq.Exponential(1), discipline="ps"))
    assert (wait.exact, wait.sojourn.mean) == (True, pytest.approx(2))
    assert wait.sojourn.var == pytest.approx(2.5 / 1.5 / 0.25, rel=0.02)
    assert wait.figures(sojourn_quantiles=0.9)["method"][-1] == "simulation"


@pytest.mark.parametrize(("discipline", "factor"), [("lcfs", 2), ("random", 4 / 3)])
def test_another_order_keeps_the_mean_and_spreads_the_wait(discipline, factor):
    wait = dq.wait(dq.Queue(dq.Poisson(0.5), dq.Exponential(1), discipline=discipline))
    assert (wait.mean, wait.moment(2)) == pytest.approx((1, 4 * factor))
    times = np.linspace(0, 60, 2001)
    area = integrate.simpson(2 * times * (1 - wait.cdf(times)), x=times)
    assert area == pytest.approx(4 * factor, rel=0.03)


def test_moments_of_mg1():
    service = dq.LogNormal(1, scv=2)
    wait = dq.wait(dq.Queue(dq.Poisson(0.6), service))
    assert wait.var == pytest.approx(wait.mean**2 + 0.6 * 27 / (3 * 0.4), rel=1e-12)
    assert (wait.moment(0), wait.moment(1)) == (1, wait.mean)
    heavy = dq.wait(dq.Queue(dq.Poisson(0.6), dq.Pareto(1, shape=2.5)))
    assert heavy.var == heavy.sojourn.var == math.inf > heavy.mean
    with pytest.raises(dq.InputError, match="n is -1"):
        wait.moment(-1)


def test_moments_of_mmm_in_any_order():
    wait = dq.wait(dq.Queue(dq.Poisson(1), dq.Exponential(1), 2))
    orders = [0.5, 2, 5]
    assert [*map(wait.moment, orders)] == pytest.approx(
        [math.gamma(1 + n) / 3 for n in orders], rel=1e-5
    )
