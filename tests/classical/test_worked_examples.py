"""The worked examples of the course notes. Each docstring names the notes and the subject."""

import math

import numpy as np
import pytest

import diffq as dq
from diffq import classical
from diffq.classical import busy_period, number_present


def mm(rate, service_rate, servers=1, **options):
    return dq.Queue(dq.Poisson(rate), dq.Exponential(1 / service_rate), servers, **options)


def sojourn(queue):
    return number_present(queue).mean / queue.arrival_rate


def test_mm1():
    """Birth-death notes, M/M/1 and the exercises on it."""
    law = number_present(mm(10, 20))
    assert (law.sf(0), law.mean, law.var) == pytest.approx((0.5, 1, 2))
    assert law.pmf(100) / law.pmf(0) == pytest.approx(7.88e-31, rel=2e-3, abs=0)
    assert number_present(mm(0.3, 1)).ppf(0.97) == 2


@pytest.mark.parametrize("rho", [0.5, 2])
def test_finite_buffer(rho):
    """Birth-death notes, M/M/1/N: blocking, utilization, and throughput on either side."""
    law, scale = number_present(mm(rho, 1, capacity=6)), 1 - rho**7
    assert law.pmf(6) == pytest.approx(rho**6 * (1 - rho) / scale)
    assert law.sf(0) == pytest.approx(rho * (1 - rho**6) / scale) == rho * (1 - law.pmf(6))
    assert law.mean == pytest.approx(rho / (1 - rho) - 7 * rho**7 / scale)


def test_doubled_arrivals():
    """Queueing course, Markovian queues: the sojourn depends only on μ − λ."""
    assert sojourn(mm(2, 3)) == pytest.approx(1) == sojourn(mm(4, 5))


def test_mm1_periods():
    """Queueing course, busy and idle periods: a sojourn's mean, but not its law."""
    period = busy_period(mm(2, 3))
    assert (period.mean, period.mean_idle, period.var) == pytest.approx((1, 0.5, 5))


def test_erlang_b_and_c():
    """Queueing course, Erlang B and C."""
    assert number_present(mm(4, 1, 5, capacity=5)).mean == pytest.approx(
        4 * (1 - dq.erlang_b(5, 4))
    )
    law, p_wait = number_present(mm(4, 1, 5)), dq.erlang_c(5, 4)
    assert (law.sf(4), law.mean) == pytest.approx((p_wait, 4 * p_wait + 4))


def test_abandonment():
    """Queueing course, M/M/1+M: the server is busy with those who stay."""
    queue = mm(3, 2, patience=dq.Exponential(4))
    assert number_present(queue).sf(0) == pytest.approx(1.5 * (1 - dq.wait(queue).p_abandon))


def test_blind_orders():
    """Queueing course, M/G/1 scheduling: the order changes the wait's variance, not the number."""
    for discipline in ("fcfs", "lcfs", "random"):
        queue = dq.Queue(dq.Poisson(1), dq.Deterministic(0.5), discipline=discipline)
        assert number_present(queue).pmf([0, 1]) == pytest.approx([0.5, 0.5 * math.expm1(0.5)])


def test_dm1():
    """Queueing course, GI/M/1: busy half the time, yet idle for four arrivals in five."""
    queue = dq.Queue(dq.Deterministic(2), dq.Exponential(1))
    assert number_present(queue, "arrivals").sf(0) == pytest.approx(0.203, abs=5e-4)
    assert number_present(queue).sf(0) == pytest.approx(0.5)


def test_gim1_in_heavy_traffic():
    """Queueing course, GI/M/1: (1 − β) / (1 − ρ) tends to 2 / (1 + scv)."""
    queue = dq.Queue(dq.Gamma(1, scv=3), dq.Exponential(0.999))
    assert number_present(queue, "arrivals").pmf(0) / 0.001 == pytest.approx(0.5, rel=2e-3)


def test_gimm_waits_less_on_more_slow_servers():
    """Queueing course, GI/M/m."""
    queues = [dq.Queue(dq.Uniform(0, 2), dq.Exponential(0.8 * m), m) for m in (1, 2, 5)]
    assert (np.diff([dq.wait(queue).sf([0, 1, 5]) for queue in queues], axis=0) < 0).all()


def test_slowing_down_and_splitting():
    """Data networks, M/M/1 examples: the same number present, and m times the delay."""
    assert number_present(mm(0.2, 0.3)).mean == pytest.approx(number_present(mm(2, 3)).mean)
    frame = classical.multiplexing(mm(2, 3), 10)
    assert frame["scheme"].to_list() == ["statistical", "fdm"]
    assert frame["mean_sojourn"].to_list() == pytest.approx([1, 10])


@pytest.mark.parametrize(
    ("gap", "service", "busy"), [(dq.Deterministic(10), 9, 0.9), (dq.Uniform(2, 4), 1, 1 / 3)]
)
def test_arrivals_that_do_not_see_time_averages(gap, service, busy):
    """Data networks, PASTA."""
    queue = dq.Queue(gap, dq.Deterministic(service))
    assert number_present(queue).pmf(1) == pytest.approx(busy)
    assert number_present(queue, "arrivals").pmf(0) == 1


def test_joint_buffer():
    """Data networks, two queues with a joint buffer of 2."""
    states = [(i, j) for i in range(4) for j in range(4) if max(i - 1, 0) + max(j - 1, 0) <= 2]
    mean = np.average(states, axis=0, weights=[0.5**i * 0.8**j for i, j in states])
    frame = classical.shared_buffer([mm(1, 2), mm(4, 5)], 2)
    assert frame["mean_present"].to_list() == pytest.approx(mean)


def test_secretaries():
    """Data networks, M/G/1. The slides' own figures are wrong; these are the corrected ones."""
    steady = dq.Queue(dq.Poisson(3 / 60), dq.Deterministic(15))
    assert number_present(steady).mean - 0.75 == pytest.approx(1.125)
    assert (sojourn(steady), sojourn(mm(3 / 60, 1 / 14))) == pytest.approx((37.5, 46.7), abs=0.04)


@pytest.mark.parametrize("p", [0, 0.1, 0.99])
def test_go_back_n(p):
    """Data networks, delay analysis of ARQ."""
    first = 1 + 7 * p / (1 - p)
    second = 1 + 14 * p / (1 - p) + 49 * (p + p**2) / (1 - p) ** 2
    queue = classical.go_back_n(0.5 / first, window=7, p_error=p)
    assert dq.wait(queue).mean == pytest.approx(0.5 / first * second)


def test_fdm_slotted_fdm_and_tdm():
    """Data networks, slotted frequency- and time-division multiplexing."""
    frame = classical.multiplexing(dq.Queue(dq.Poisson(0.6), dq.Deterministic(1)), 8)
    fdm = 0.6 * 8 / (2 * 0.4) + 8
    assert frame["mean_sojourn"].to_list() == pytest.approx([fdm / 8, fdm, fdm + 4, fdm - 3])
