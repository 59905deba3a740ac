import math

import numpy as np
import pytest
from scipy import integrate, linalg, special, stats

import diffq as dq
from diffq.classical import busy_period, number_present, relaxation_time, transient

M = dq.Exponential


def generator(rate, servers, size, abandon=0.0):
    n = np.arange(1, size)
    served = np.minimum(n, servers)
    rates = np.diag(np.full(size - 1, rate), 1) + np.diag(served + abandon * (n - served), -1)
    return rates - np.diag(rates.sum(axis=1))


@pytest.mark.parametrize("rho", [0.5, 1.0, 1.4])
@pytest.mark.parametrize(("t", "start"), [(0.3, 0), (25, 4)])
def test_mm1_against_the_bessel_series(rho, t, start):
    def term(order, power):
        x = 2 * math.sqrt(rho) * t
        return special.ive(order, x) * math.exp(x - (1 + rho) * t) * rho**power

    law = transient(dq.Queue(dq.Poisson(rho), M(1)), t, start)
    for n in (0, 2, 9):
        k = np.arange(n + start + 2, 300)
        rest = (1 - rho) * rho**n * term(k, -k / 2).sum()
        near = term(n - start, (n - start) / 2) + term(n + start + 1, (n - start - 1) / 2)
        assert law.pmf(n) == pytest.approx(near + rest, abs=1e-11)


def test_starts_at_the_start_and_ends_in_the_steady_state():
    queue = dq.Queue(dq.Poisson(3), M(1), 2, patience=M(2), capacity=9)
    assert transient(queue, 0, 7).pmf(7) == 1
    assert transient(queue, 2, 7).probabilities == pytest.approx(
        linalg.expm(2 * generator(3, 2, 10, 0.5))[7]
    )
    assert transient(queue, 500).mean == pytest.approx(number_present(queue).mean)


def test_infinite_servers_are_sensitive_until_the_steady_state():
    law = transient(dq.Queue(dq.Poisson(4), dq.Deterministic(2), math.inf), 1.5)
    assert law.pmf(range(20)) == pytest.approx(stats.poisson(6).pmf(range(20)))
    markov = dq.Queue(dq.Poisson(4), M(2), math.inf)
    assert transient(markov, 1.5).mean == pytest.approx(8 * -math.expm1(-0.75))
    assert transient(markov, 1.5, 3).mean == pytest.approx(8 - 5 * math.exp(-0.75))


@pytest.mark.parametrize(
    ("queue", "rates"),
    [
        (dq.Queue(M(1), M(1), capacity=1), generator(1, 1, 2)),
        (dq.Queue(M(1), M(1), capacity=12), generator(1, 1, 13)),
        (dq.Queue(dq.Poisson(3), M(1), 2, patience=M(2)), generator(3, 2, 50, 0.5)),
        (dq.Queue(dq.Poisson(4), M(1), 12), generator(4, 12, 70)),
    ],
)
def test_relaxation_time_against_the_spectrum(queue, rates):
    symmetric = np.sign(rates) * np.sqrt(rates * rates.T)
    assert relaxation_time(queue) == pytest.approx(-1 / np.linalg.eigvalsh(symmetric)[-2])


def test_mm1_relaxation_time():
    assert relaxation_time(dq.Queue(dq.Poisson(1), M(1 / 4))) == pytest.approx(1)
    assert relaxation_time(dq.Queue(dq.Poisson(0.81), M(1))) == pytest.approx(100)


def test_mm1_busy_period_against_the_bessel_density():
    def density(t):
        return special.ive(1, 1.6 * t) * math.exp(-0.04 * t) / (0.8 * t)

    period = busy_period(dq.Queue(dq.Poisson(0.64), M(1)))
    for t in (0.2, 5, 100):
        assert period.sf(t) == pytest.approx(integrate.quad(density, t, np.inf)[0], abs=1e-9)


def test_refusals():
    general = dq.Queue(M(1), dq.Uniform(0, 1))
    for call in (
        lambda: transient(general, 1),
        lambda: relaxation_time(general),
        lambda: transient(dq.Queue(M(1), M(1)), -1),
        lambda: transient(dq.Queue(M(1), M(1)), 1e300),
        lambda: transient(dq.Queue(M(1), M(1), capacity=3), 1, start=4),
        lambda: busy_period(general).sf(1),
        lambda: busy_period(dq.Queue(M(1), M(1), 2)).var,
        lambda: busy_period(dq.Queue(M(1), dq.Moments(0.5, scv=2))).laplace(1),
    ):
        with pytest.raises(dq.InputError):
            call()


def wave(t):
    return 3 + 2.5 * np.sin(t)


@pytest.mark.xdist_group("transient")
@pytest.mark.parametrize(
    ("arrivals", "rate"),
    [
        (dq.processes.TimeVaryingPoisson(wave, peak=5.5), wave),
        (dq.processes.TimeVaryingPoisson([6, 0, 2], period=3), lambda t: [6, 0, 2][int(t % 3)]),
    ],
)
@pytest.mark.parametrize(("abandon", "capacity"), [(0, None), (0.5, 6)])
def test_a_varying_rate_follows_the_forward_equations(arrivals, rate, abandon, capacity):
    size = 60 if capacity is None else capacity + 1
    leaving, coming = generator(0, 3, size, abandon), generator(1, 3, size) - generator(0, 3, size)
    expected = integrate.solve_ivp(
        lambda t, p: p @ (leaving + rate(t) * coming),
        (0, 4.5),
        np.eye(size)[2],
        rtol=1e-10,
        atol=1e-13,
    ).y[:, -1]
    queue = dq.Queue(arrivals, M(1), 3, patience=M(2) if abandon else None, capacity=capacity)
    assert transient(queue, 4.5, start=2).pmf(np.arange(size)) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("t", [0, 2, 1e6])
def test_a_varying_rate_on_endless_servers(t):
    service = dq.Gamma(2, scv=0.5)
    queue = dq.Queue(dq.processes.TimeVaryingPoisson(wave, peak=5.5), service, math.inf)
    mean = integrate.quad(lambda x: wave(t - x) * service.sf(x), 0, min(t, 60))[0]
    found = transient(queue, t)
    assert (found.mean, found.var) == pytest.approx((mean, mean), abs=1e-6)
