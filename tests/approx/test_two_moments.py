import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import diffq as dq
from diffq.analysis import by_formula

NAMES = ["whitt", "kraemer", "allen-cunneen", "halfin-whitt", "kingman"]
scvs = st.sampled_from([0, 1e-3, 0.3, 1, 2.5, 40])


def moments(servers, rho, ca2, cs2):
    return dq.Queue(dq.Moments(1 / (servers * rho), scv=ca2), dq.Moments(1, scv=cs2), servers)


@pytest.mark.parametrize("name", NAMES)
@given(st.sampled_from([1, 2, 7, 100, 10_000]), st.floats(0.01, 0.9999), scvs, scvs)
def test_the_law_agrees_with_its_mean_and_p_wait(name, servers, rho, ca2, cs2):
    wait = by_formula(moments(servers, rho, ca2, cs2), name)
    assert 0 <= wait.p_wait <= 1
    assert 0 <= wait.mean < math.inf
    if wait.mean > 1e-200:
        u = np.linspace(-30, 12, 400)
        t = wait.mean / wait.p_wait * np.exp(u)
        assert wait.sf(t[0]) == pytest.approx(wait.p_wait, rel=1e-9, abs=0)
        assert np.trapezoid(wait.sf(t) * t, u) == pytest.approx(wait.mean, rel=1e-9, abs=0)


@pytest.mark.parametrize("name", ["whitt", "kraemer", "allen-cunneen"])
@pytest.mark.parametrize("servers", [1, 12, 10_000])
def test_exact_for_markovian_moments(name, servers):
    wait, p_wait = dq.wait(moments(servers, 0.99, 1, 1), name), dq.erlang_c(servers, 0.99 * servers)
    assert wait.sf([0, 1 / (0.01 * servers)]) == pytest.approx([p_wait, p_wait / math.e])


@pytest.mark.parametrize("name", ["kraemer", "allen-cunneen", "kingman"])
def test_exact_mean_for_mg1(name):
    assert dq.wait(moments(1, 0.8, 1, 3), name).mean == pytest.approx(8)


@pytest.mark.parametrize("name", NAMES)
def test_all_share_the_heavy_traffic_limit(name):
    assert dq.wait(moments(5, 0.9999, 0.5, 3), name).mean == pytest.approx(1.75 / 5e-4, rel=2e-3)


@pytest.mark.parametrize(
    ("ca2", "cs2", "mean"),
    [
        (0.25, 0.5, 0.01635791),
        (0.5, 0.25, 0.02505169),
        (4, 1, 0.1780267),
        (0.5, 4, 0.1123633),
        (1, 0, 0.03590498),
    ],
)
def test_whitt_matches_line_solver(ca2, cs2, mean):
    assert by_formula(moments(20, 0.8, ca2, cs2), "whitt").mean == pytest.approx(mean, rel=1e-6)


@pytest.mark.parametrize("beta", [0, 0.1, 1, 5, 30])
def test_halfin_whitt(beta):
    exact = 1 / (1 + beta * mpmath.ncdf(beta) / mpmath.npdf(beta))
    assert dq.halfin_whitt(beta) == pytest.approx(float(exact), rel=1e-12, abs=0)


def test_halfin_whitt_is_the_limit_of_erlang_c():
    limit = dq.halfin_whitt([1, 50, math.inf])
    assert limit == pytest.approx([dq.erlang_c(10**6 + 1000, 10**6), 0, 0], rel=2e-3)
    with pytest.raises(dq.InputError, match="beta is -1"):
        dq.halfin_whitt(-1)


def test_whitts_p_wait_follows_the_arrivals():
    """His (3.10) with mpmath, at ca² = 4, cs² = 1, where both of its ratios are tails at 0.4 β."""
    beta = 0.2 * mpmath.sqrt(20)
    expected = dq.erlang_c(20, 16) * mpmath.ncdf(-0.4 * beta) / mpmath.ncdf(-beta)
    assert by_formula(moments(20, 0.8, 4, 1), "whitt").p_wait == pytest.approx(float(expected))


@pytest.mark.parametrize(("ca2", "cs2"), [(0.25, 1), (0.5, 1), (3, 1)])
@pytest.mark.parametrize(("name", "slack"), [("whitt", 0.3), ("halfin-whitt", 0.05)])
def test_p_wait_is_near_takacs_on_many_servers(name, slack, ca2, cs2):
    truth = dq.wait(dq.Queue(dq.Gamma(1 / 2450, scv=ca2), dq.Exponential(1), 2500)).p_wait
    assert by_formula(moments(2500, 0.98, ca2, cs2), name).p_wait == pytest.approx(truth, rel=slack)


@pytest.mark.parametrize(("ca2", "cs2"), [(0.25, 0.25), (0.1, 1), (0.5, 2), (2, 0.25), (2, 1)])
def test_kraemers_corrections_bring_one_server_nearer_to_the_truth(ca2, cs2):
    gap = dq.fit(dq.Moments(1 / 0.6, scv=ca2), "erlang-mixture")
    truth = dq.wait(dq.Queue(gap, dq.fit(dq.Moments(1, scv=cs2), "erlang-mixture")))
    found, plain = (by_formula(moments(1, 0.6, ca2, cs2), n) for n in ("kraemer", "allen-cunneen"))
    assert found.mean == pytest.approx(truth.mean, rel=0.1)
    assert found.p_wait == pytest.approx(truth.p_wait, rel=0.07)
    assert found.mean < plain.mean


def test_kraemers_factor_on_both_sides_of_poisson():
    """The exponents, worked by hand at ρ = ½ and cs² = 1: −1/9 for ca² = ½, and −1/7 for 3."""
    means = [by_formula(moments(1, 0.5, ca2, 1), "kraemer").mean for ca2 in (0.5, 3)]
    assert means == pytest.approx([0.75 * math.exp(-1 / 9), 2 * math.exp(-1 / 7)])
