import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import diffq as dq
from diffq.laws import as_law
from diffq.laws._tilting import lundberg_root, residual_cells, tilted

LAWS = [
    dq.Gamma(1, scv=2),
    dq.Uniform(1, 2),
    dq.Discrete([0, 1, 3], [0.2, 0.5, 0.3]),
    dq.Mixture([0.5, 0.5], [dq.Deterministic(1), dq.Exponential(1)]),
    dq.Coxian([0.5], [1, 0.5]),
    as_law("law", stats.halfnorm()),
    as_law("law", stats.triang(0.3, loc=1)),
]


@pytest.mark.parametrize("law", LAWS, ids=repr)
@pytest.mark.parametrize("theta", [-2, 0.3])
def test_tilted_mean_is_the_slope_of_the_log_mgf(law, theta):
    slope = (law.log_mgf(theta + 1e-5) - law.log_mgf(theta - 1e-5)) / 2e-5
    assert tilted(law, theta).mean == pytest.approx(slope, rel=1e-5)


@pytest.mark.parametrize("law", [*LAWS, dq.Pareto(1, shape=3), dq.LogNormal(1, scv=4)], ids=repr)
def test_mean_residual(law):
    assert residual_cells(law).mean == pytest.approx(law.moment(2) / (2 * law.mean), rel=1e-5)


@given(st.floats(0.01, 0.999), st.floats(1e-6, 1e6))
def test_root_of_mm1_is_the_difference_of_rates(rho, unit):
    root = lundberg_root(dq.Exponential(unit / rho), dq.Exponential(unit))
    np.testing.assert_allclose(root, (1 - rho) / unit, rtol=1e-8)
