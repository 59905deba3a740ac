import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

import diffq as dq

EXP = dq.Exponential(1)
ATOMS = dq.Discrete([0.5, 1, 3], [0.5, 0.375, 0.125])
HEAVY = dq.Pareto(1, shape=1.5)
BLIND = ["ps", "plcfs", "las", dq.RoundRobin(0.003), dq.RoundRobin(0.7), dq.RoundRobin(1e9)]


def mg1(service, discipline, rho=0.8):
    return dq.Queue(dq.Poisson(rho / service.mean), service, discipline=discipline)


def wait(service, discipline, rho=0.8):
    return dq.wait(mg1(service, discipline, rho))


@pytest.mark.parametrize("rho", [1e-4, 0.5, 0.999])
@pytest.mark.parametrize("discipline", BLIND)
def test_a_discipline_blind_to_size_leaves_the_mm1_mean(discipline, rho):
    result = wait(EXP, discipline, rho)
    assert result.exact
    assert result.mean == pytest.approx(rho / (1 - rho), rel=1e-6)


@pytest.mark.parametrize("discipline", ["sjf", "psjf", "srpt", dq.RoundRobin(1)])
def test_equal_sizes_are_served_in_order_of_arrival(discipline):
    result = wait(dq.Deterministic(1), discipline)
    assert (result.mean, result.p_wait) == pytest.approx((2, 0.8))


def test_p_wait_counts_later_interruptions():
    assert wait(EXP, "plcfs").p_wait == pytest.approx(0.8 / 1.8)
    assert wait(EXP, "ps").p_wait == pytest.approx(1 - 0.2 / 1.8)


def test_srpt_agrees_with_adaptive_quadrature():
    def load(x):
        return 0.8 * (1 - (1 + x) * math.exp(-x))

    def density(x):  # the residence time, integrated by parts, joins the first wait
        return math.exp(-x) * (load(x) / (1 - load(x)) ** 2 + 1 / (1 - load(x)))

    sojourn = integrate.quad(density, 0, 60)[0]
    assert wait(EXP, "srpt").mean == pytest.approx(sojourn - 1, rel=1e-8)


@pytest.mark.parametrize(
    ("by_size", "by_class"), [("sjf", "priority"), ("psjf", "preemptive-priority")]
)
def test_atoms_are_priority_classes(by_size, by_class):
    classes = dq.Mixture(ATOMS.probabilities, [dq.Deterministic(x) for x in ATOMS.values])
    one, other = wait(ATOMS, by_size), wait(classes, by_class)
    assert (one.mean, one.p_wait) == pytest.approx((other.mean, other.p_wait))


def test_sjf_with_an_atom_inside_a_density():
    service = dq.Mixture([0.4, 0.6], [dq.Deterministic(1), dq.Uniform(0, 2)])
    residual = 0.4 * service.moment(2)

    def load(x, atom):
        return 0.8 * (0.15 * x**2 + 0.4 * atom)

    spread = integrate.quad(lambda x: 0.3 / (1 - load(x, x > 1)) ** 2, 0, 2, points=[1])[0]
    tied = 0.4 / ((1 - load(1, 0)) * (1 - load(1, 1)))
    assert wait(service, "sjf").mean == pytest.approx(residual * (spread + tied), rel=1e-9)


@pytest.mark.parametrize("shape", [1.01, 1.5, 2])
def test_preemption_keeps_the_mean_finite_without_a_variance(shape):
    service = dq.Pareto(1, shape=shape)
    assert wait(service, "ps").mean == pytest.approx(4)
    assert wait(service, "srpt").mean < wait(service, "psjf").mean < wait(service, "las").mean < 4
    assert wait(service, "sjf").mean == math.inf


def test_a_heavy_low_class_cannot_hurt_those_who_preempt_it():
    frame = dq.sojourn(mg1(dq.Mixture([0.5, 0.5], [EXP, HEAVY]), "preemptive-priority"))
    assert frame["mean_sojourn"].to_list() == pytest.approx([1 / 0.6, math.inf])


def test_round_robin_runs_from_sharing_to_fcfs():
    service = dq.Gamma(1, scv=3)
    assert wait(service, dq.RoundRobin(1e4)).mean == pytest.approx(8)
    tiny, shared = wait(service, dq.RoundRobin(1e-5)), wait(service, "ps")
    assert (tiny.method, tiny.exact) == ("first-turns", False)
    assert (tiny.mean, tiny.p_wait) == pytest.approx((shared.mean, shared.p_wait), rel=2e-3)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.floats(0.01, 10), min_size=1, max_size=6), st.floats(0.05, 0.98))
def test_nothing_beats_srpt(sizes, rho):
    service = dq.Empirical(sizes)
    best = wait(service, "srpt", rho).mean
    for other in "fcfs", "sjf", "psjf", "las", "ps", dq.RoundRobin(0.37):
        assert best <= wait(service, other, rho).mean * (1 + 1e-9)


@pytest.mark.parametrize("discipline", ["sjf", "psjf", "srpt", "las", dq.RoundRobin(0.4)])
def test_sizes_average_to_the_whole(discipline):
    waits = dq.sojourn(mg1(ATOMS, discipline), ATOMS.values)["mean_wait"]
    assert np.dot(waits, ATOMS.probabilities) == pytest.approx(wait(ATOMS, discipline).mean)


def test_the_limit_of_sharing_with_exponential_service_is_that_of_first_come_first_served():
    """The order cannot change the mean, which Takács's formula gives near full load."""
    gaps, service = dq.Gamma(1, scv=3), dq.Exponential(1)
    frame = dq.converge(dq.Queue(gaps, service, discipline="ps"), "heavy-traffic", utilization=0.9)
    near = 1e-4 * dq.wait(dq.Queue(gaps.scaled(1 / 0.9999), service)).mean
    assert frame.filter(metric="mean_wait")["limit"].item() == pytest.approx(near, rel=1e-3)
