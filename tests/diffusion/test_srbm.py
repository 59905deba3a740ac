import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diffq as dq
from diffq.diffusion import RBM, SRBM, _srbm_averages, _srbm_means

EYE = np.eye(2)
TANDEM = np.array([[1.0, 0], [-1, 1]])


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.lists(st.floats(-6, 6), min_size=4, max_size=4))
def test_harrisons_tandem_in_any_units(logs):
    units, pushes = 10 ** np.reshape(logs, (2, 2))
    process = SRBM(units * [-1, 0], np.diag(units**2), units[:, None] * TANDEM * pushes)
    found = process.stationary_estimate()
    error = np.abs(found.mean / units / [0.5, 0.75] - 1)  # Dai and Harrison, 1992
    assert (error <= found.rel_error + 1e-5).all()
    assert found.rel_error.max() < 0.01


@pytest.mark.parametrize("c", [-0.9, 0.0, 0.9])
@pytest.mark.parametrize("r", [-0.95, -0.2, 0.9])
def test_symmetric_closed_form(c, r):
    mean = SRBM([-1, -1], [[1, c], [c, 1]], [[1, r], [r, 1]]).stationary_mean()
    assert mean == pytest.approx([(1 - r * c) / (2 * (1 - r))] * 2, rel=0.005)


def test_a_third_station_leaves_the_first_two_alone():
    process = SRBM([-1, 0, -1], np.eye(3), np.eye(3) - np.eye(3, k=-1))
    assert process.stationary_mean()[:2] == pytest.approx([0.5, 0.75], rel=0.005)


def test_product_form_has_no_limit_on_dimension():
    reflection = np.eye(30) - np.eye(30, k=-1)
    process = SRBM(-reflection @ np.full(30, 0.25), reflection + reflection.T, reflection)
    assert process.product_form
    assert process.stationary_mean() == pytest.approx(np.full(30, 4))
    with pytest.raises(dq.InputError, match="30 dimensions"):
        SRBM(process.drift, np.eye(30), reflection).stationary_mean()


def test_a_doubtful_fit_gives_way_to_paths_which_warn_if_cut_short(monkeypatch):
    monkeypatch.setattr(_srbm_means, "_MAX_UNKNOWNS", 6)
    monkeypatch.setattr(_srbm_averages, "_MAX_WORK", 1)
    with pytest.warns(dq.AccuracyWarning, match="may be off"):
        found = SRBM([0.6, -2.5], [[1, 0.9], [0.9, 1]], [[1, -0.8], [0.5, 1]]).stationary_estimate()
    assert found.method == "paths"


def test_means_from_paths_in_seven_dimensions_and_any_units():
    d, c, r, units = 7, 0.5, -0.1, np.logspace(-3, 3, 7)
    covariance, reflection = (np.eye(d) + each * (1 - np.eye(d)) for each in (c, r))
    process = SRBM(-units, covariance * np.outer(units, units), units[:, None] * reflection)
    expected = (1 + (d - 2) * r - (d - 1) * r * c) / (2 * (1 - r))  # from two second moments
    assert process.stationary_mean() == pytest.approx(units * expected, rel=0.02)


def test_means_from_paths_with_a_fast_and_a_slow_coordinate_and_one_without_noise():
    process = SRBM([-3, -0.5, -1], np.diag([1, 1, 0]), np.eye(3))
    assert process.stationary_mean() == pytest.approx([1 / 6, 1, 0], rel=0.02)


def test_a_fit_that_settles_on_no_law_is_found_out():
    """The fit alone gives [3.28, 0.33]. The truth is near [1, 9]."""
    process = SRBM([-1.219, -1.14], [[1, -0.51], [-0.51, 1]], [[1, 0.73], [0.84, 1]])
    ends = process.paths([400], 300, step=0.1, rng=1)[:, 0]
    assert process.stationary_mean() == pytest.approx(ends.mean(axis=0), rel=0.2)


def test_existence():
    assert SRBM([-1, -1], EYE, [[1, -3], [1, 1]]).exists
    nowhere = SRBM([-1, -1], EYE, [[1, -1], [-1, 1]])
    assert not nowhere.exists
    with pytest.raises(dq.InputError, match="completely-S"):
        nowhere.stationary_mean()


@pytest.mark.parametrize(
    ("drift", "reflection"), [([-1, 1], TANDEM), ([1, -3], TANDEM), ([-1, -1], [[1, 2], [2, 1]])]
)
def test_unstable(drift, reflection):
    with pytest.raises(dq.UnstableError):
        SRBM(drift, EYE, reflection).stationary_mean()


def test_stability_is_left_open_where_the_test_is_only_necessary():
    assert SRBM(-np.ones(3), np.eye(3), [[1, 3, 0], [0, 1, 3], [3, 0, 1]]).stable is None


def test_paths_are_exact_under_normal_reflection():
    process = SRBM([-1, 0.5], [[1, 0.9], [0.9, 2]], EYE)
    ends = process.paths([0, 1], 20_000, start=[1, 0], step=1, rng=1)
    assert (ends[:, 0] == [1, 0]).all()
    for values, law in zip(ends[:, 1].T, [RBM(-1, 1).at(1, 1), RBM(0.5, 2).at(1)], strict=True):
        assert abs(values.mean() - law.mean) < 4 * np.sqrt(law.var / values.size)


def test_paths_settle_at_the_stationary_mean():
    ends = SRBM([-1, 0], EYE, TANDEM).paths([12], 3000, rng=1)[:, 0]
    assert (np.abs(ends.mean(axis=0) - [0.5, 0.75]) < 4 * ends.std(axis=0) / np.sqrt(3000)).all()


@pytest.mark.parametrize("covariance", [np.eye(3), [[1, 2], [2, 1]], [[1, 0.5], [0, 1]], "a"])
def test_bad_covariance(covariance):
    with pytest.raises(dq.InputError, match="covariance"):
        SRBM([-1, -1], covariance, EYE)
