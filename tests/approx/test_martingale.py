import math

import numpy as np
import pytest
from scipy import linalg, special

import diffq as dq
from diffq.approx import decay_rate, martingale

TIMES = np.array([0, 0.5, 0.999, 1, 3, 10, 30])


def tail_bounds(queue, times=TIMES):
    rows = [row for row in martingale(queue, times) if row.metric == "wait_tail"]
    return np.array([row.lower for row in rows]), np.array([row.upper for row in rows])


@pytest.mark.parametrize("rho", [0.1, 0.6, 0.999])
def test_both_sides_meet_for_dm1(rho):
    delta = -rho * special.lambertw(-math.exp(-1 / rho) / rho).real
    queue = dq.Queue(dq.Deterministic(1 / rho), dq.Exponential(1))
    assert decay_rate(queue) == pytest.approx(1 - delta, rel=1e-8)
    for side in tail_bounds(queue):
        assert side == pytest.approx(delta * np.exp(-(1 - delta) * TIMES), rel=1e-7)


@pytest.mark.parametrize("rho", [0.02, 0.5, 0.95])
@pytest.mark.parametrize(
    ("service", "initial", "generator"),
    [
        (dq.Erlang(1, phases=2), [1, 0], [[-2, 2], [0, -2]]),
        (dq.HyperExponential([0.9, 0.1], [0.5, 5.5]), [0.9, 0.1], [[-2, 0], [0, -1 / 5.5]]),
    ],
)
def test_holds_the_matrix_solution_of_mph1(rho, service, initial, generator):
    generator = np.array(generator, dtype=float)
    ladder = -rho * np.array(initial) @ np.linalg.inv(generator)
    restarted = generator - np.outer(generator.sum(axis=1), ladder)
    exact = np.array([(ladder @ linalg.expm(restarted * t)).sum() for t in TIMES])
    lower, upper = tail_bounds(dq.Queue(dq.Poisson(rho), service))
    assert (lower <= exact).all()
    assert (exact <= upper).all()
    if rho == 0.95:
        assert (upper < 1.1 * lower).all()


def test_holds_the_simple_random_walk_at_and_between_its_steps():
    queue = dq.Queue(dq.Deterministic(2), dq.Discrete([1, 3], [0.6, 0.4]))
    exact = (0.4 / 0.6) ** (np.floor(TIMES) + 1)
    lower, upper = tail_bounds(queue)
    assert (lower <= exact).all()
    assert (exact <= upper).all()
    assert lower[0] == pytest.approx(exact[0], rel=1e-3)


@pytest.mark.parametrize("rho", [0.01, 0.7])
@pytest.mark.parametrize(
    "service",
    [
        dq.Deterministic(1),
        dq.Uniform(0, 2),
        dq.Gamma(1, scv=6),
        dq.Gamma(1, scv=1e-4),
        dq.Weibull(1, scv=0.9),
        dq.Empirical([0, 0, 0.5, 3.5]),
    ],
)
def test_holds_pollaczek_khinchine(rho, service):
    mean, p_wait, _ = martingale(dq.Queue(dq.Poisson(rho), service), np.array([]))
    assert mean.lower <= rho * (1 + service.scv) / (2 * (1 - rho)) <= mean.upper
    assert 0 < p_wait.lower <= rho <= p_wait.upper <= 1
