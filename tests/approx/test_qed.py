import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import diffq as dq
from diffq.approx import qed_limits


@pytest.mark.parametrize("beta", [-30, -2, 0, 0.5, 20])
@pytest.mark.parametrize("ratio", [1e-6, 0.3, 1, 50, 1e6])
def test_garnett_against_normal_hazard_rates(beta, ratio):
    def hazard(z):
        return mpmath.npdf(z) / mpmath.ncdf(-z)

    with mpmath.workdps(40):
        root = mpmath.sqrt(ratio)
        exact = 1 / (1 + hazard(beta * root) / (root * hazard(-beta)))
    assert dq.garnett(beta, ratio) == pytest.approx(float(exact), rel=1e-11, abs=0)


def test_endless_patience_is_halfin_whitt():
    beta = np.array([0, 1, 50, math.inf])
    assert dq.garnett(beta, [[math.inf], [1]])[0].tolist() == dq.halfin_whitt(beta).tolist()
    assert dq.garnett(1, math.inf) == pytest.approx(dq.garnett(1, 1e14))


@given(st.floats(allow_nan=False), st.floats(1e-300, 1e300))
def test_garnett_is_a_probability(beta, ratio):
    assert 0 <= dq.garnett(beta, ratio) <= 1


@pytest.mark.parametrize("bad", [(-1, math.inf), (1, 0), (math.nan, 1), ([1, 2], [1, 2, 3])])
def test_garnett_refuses(bad):
    with pytest.raises(dq.InputError):
        dq.garnett(*bad)


def test_the_limit_without_any_variance_is_the_fluid_one():
    """An excess of √m erlangs must abandon, at the rate 1/4 of those who wait."""
    queue = dq.Queue(dq.Deterministic(1), dq.Deterministic(1), patience=dq.Exponential(4))
    limits = [qed_limits(queue, beta) for beta in (-1, 1)]
    assert [(each["p_wait"].value, each["mean_wait"].value) for each in limits] == [(1, 4), (0, 0)]
