import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import diffq as dq


@pytest.mark.parametrize(
    ("servers", "load"),
    [(1, 0.3), (2, 1), (10, 7), (10, 0.01), (500, 487), (10_000, 9900), (10_000, 9999.99)],
)
def test_poisson_arrivals_give_erlang_c(servers, load):
    wait = dq.wait(dq.Queue(dq.Poisson(load), dq.Exponential(1), servers), "takacs")
    assert wait.p_wait == pytest.approx(dq.erlang_c(servers, load), rel=1e-7, abs=0)
    assert wait.mean == pytest.approx(wait.p_wait / (servers - load), rel=1e-7, abs=0)


@pytest.mark.parametrize(("servers", "utilization"), [(1, 0.5), (3, 0.2), (400, 0.9)])
def test_constant_arrivals_match_the_formula_in_high_precision(servers, utilization):
    with mpmath.workdps(50):
        rho, m = mpmath.mpf(utilization), servers
        sigma = -rho * mpmath.lambertw(-mpmath.exp(-1 / rho) / rho).real
        total, product = 1 / (1 - sigma), 1
        for j in range(1, m + 1):
            phi = mpmath.exp(-j / (m * rho))
            product *= phi / (1 - phi)
            ratio = (m * (1 - phi) - j) / (m * (1 - sigma) - j)
            total += mpmath.binomial(m, j) / (product * (1 - phi)) * ratio
        truth = float(1 / (total * (1 - sigma)))
    queue = dq.Queue(dq.Deterministic(1 / (m * utilization)), dq.Exponential(1), m)
    assert dq.wait(queue, "takacs").p_wait == pytest.approx(truth, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "gap",
    [dq.LogNormal(0.25, scv=3), dq.Pareto(0.25, shape=1.7), dq.Discrete([0, 1], [0.75, 0.25])],
)
def test_agrees_with_simulation(gap):
    queue = dq.Queue(gap, dq.Weibull(1, scv=1), 6)
    wait, frame = dq.wait(queue), dq.simulate(queue, customers=4e6, at=1, rng=1).head(3)
    assert wait.exact
    misses = np.array([wait.mean, wait.p_wait, wait.sf(1)]) - frame["estimate"].to_numpy()
    estimates, errors = frame.select("estimate", "std_error").to_numpy().T
    assert (abs(misses) < np.minimum(4 * errors, 0.03 * estimates)).all()


@given(st.floats(0.05, 20), st.floats(0.1, 300))
def test_a_server_more_waits_less(scv, load):
    fewer, more = (
        dq.wait(dq.Queue(dq.Weibull(1, scv=scv), dq.Exponential(load), int(load) + extra))
        for extra in (2, 3)
    )
    assert more.p_wait < fewer.p_wait < 1
