import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import diffq as dq
from diffq import approx


def markovian(servers, rho):
    return dq.Queue(dq.Poisson(servers * rho), dq.Exponential(1), servers)


# Chen and Whitt (2020), Table 1, as line-solver's tests quote it: both scv 4, arrival rate 1.
@pytest.mark.parametrize(
    ("rho", "expected"),
    [(0.5, [0.75, 3.47, 3.51, 4.0, 5.0]), (0.9, [15.75, 34.721, 34.843, 36.0, 36.2])],
)
def test_published_figures(rho, expected):
    queue = dq.Queue(dq.Moments(1, scv=4), dq.Moments(rho, scv=4))
    formulas = (
        approx.ott_lower,
        approx.chen_whitt_tight,
        approx.chen_whitt_upper,
        approx.daley_upper,
        approx.kingman_upper,
    )
    assert [formula(queue) for formula in formulas] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("rho", [0.05, 0.5, 0.99])
def test_kingman_lower_for_mm1(rho):
    exact = rho**3 / (1 + rho) / (1 - rho)  # S − A, given that it is positive, is exponential
    queue = dq.Queue(dq.Poisson(1), dq.Exponential(rho))
    assert approx.kingman_lower(queue) == pytest.approx(exact, rel=1e-6)


@given(st.integers(1, 200), st.floats(0.05, 0.999))
def test_bounds_hold_mmm(servers, rho):
    queue = markovian(servers, rho)
    exact = dq.erlang_c(servers, servers * rho) / (servers * (1 - rho))
    assert approx.brumelle_lower(queue) <= exact <= approx.daley_upper(queue)
    assert approx.daley_upper(queue) <= approx.kingman_upper(queue)


def test_many_server_bounds_meet_in_heavy_traffic_with_regular_arrivals():
    queue = dq.Queue(dq.Deterministic(1), dq.Exponential(4 * 0.9999), 4)
    heavy_traffic = queue.service.var / 4**2 / (2 * 0.0001)
    assert approx.brumelle_lower(queue) == pytest.approx(heavy_traffic, rel=1e-3)


@pytest.mark.parametrize("rho", [1e-4, 0.3, 0.99, 0.9999])
@pytest.mark.parametrize("scv", [0, 0.01, 1, 50])
def test_conjectures_are_ordered(rho, scv):
    queue = dq.Queue(dq.Moments(1, scv=scv), dq.Moments(rho, scv=1))
    tight, closed = approx.chen_whitt_tight(queue), approx.chen_whitt_upper(queue)
    assert approx.kingman(queue).mean <= tight * (1 + 1e-12)
    assert tight <= closed * (1 + 1e-4)
    assert closed <= approx.daley_upper(queue) * (1 + 1e-12) < math.inf
