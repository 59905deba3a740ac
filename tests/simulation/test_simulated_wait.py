import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diffq as dq
from diffq.simulation import simulated_wait

UNIT = dq.Exponential(1)
TIMES = np.array([0.0, 0.5, 2.0, 8.0])


def test_mm1_in_full():
    queue = dq.Queue(dq.Poisson(0.7), UNIT)
    found, tail = simulated_wait(queue, 1, seconds=0.05), 0.7 * np.exp(-0.3 * TIMES)
    assert (found.mean, found.p_wait) == pytest.approx((7 / 3, 0.7), rel=0.002)
    assert found.sf(TIMES) == pytest.approx(tail, rel=0.01)
    assert found.moment(2) == pytest.approx(1.4 / 0.09, rel=0.02)
    low, high = found.sf_range(TIMES)
    assert np.all(high - low < 0.03 * tail)
    assert 20 < found.reach < 50
    assert (found.doubts, found.sojourn, found.answered) == ((), None, None)
    far = np.array([90.0])
    assert found.sf_range(far)[0] == 0 < found.sf(far) < 1e-8 < found.sf_range(far)[1]
    again = pickle.loads(pickle.dumps(simulated_wait(queue, 1, workers=3, seconds=0.05)))
    assert again.sf(TIMES).tolist() == found.sf(TIMES).tolist()


def test_patience_as_long_as_service():
    """Everyone then leaves at rate 1, served or not: the sojourn is exponential."""
    queue = dq.Queue(dq.Poisson(3), UNIT, 2, patience=UNIT)
    found, exact = simulated_wait(queue, 1, seconds=0.05), dq.wait(queue)
    assert exact.exact
    assert found.sojourn.sf(TIMES[:3]) == pytest.approx(np.exp(-TIMES[:3]), rel=0.01)
    assert found.sojourn.moment(2) == pytest.approx(2, rel=0.01)
    assert found.p_abandon == pytest.approx(exact.p_abandon, rel=0.01)
    assert found.answered(TIMES) == pytest.approx(exact.service_level(TIMES), rel=0.01)


def test_a_precision_lifts_the_budget():
    queue = dq.Queue(dq.Poisson(3), dq.Gamma(1, scv=3), 4, capacity=20)
    found = simulated_wait(queue, 1, precision=0.01, seconds=1e-4)
    assert found.typical_range == pytest.approx((found.mean, found.mean), rel=0.01)


@pytest.mark.parametrize(
    ("queue", "doubt"),
    [
        (dq.Queue(dq.Poisson(0.9999), UNIT), "needs a warm-up"),
        (dq.Queue(dq.Poisson(0.5), dq.Pareto(1, shape=1.8)), "is infinite"),
        (dq.Queue(dq.Poisson(0.5), UNIT, capacity=60), "anyone blocked"),
        (dq.Queue(dq.Poisson(70), UNIT, 100), "only between"),
    ],
)
def test_a_run_that_is_not_enough_says_so(queue, doubt):
    assert doubt in " ".join(simulated_wait(queue, 1, seconds=0.02).doubts)


def test_moments_that_a_sample_cannot_show_to_be_infinite():
    found = simulated_wait(dq.Queue(dq.Poisson(0.5), dq.Pareto(1, shape=3.5)), 1, seconds=0.01)
    assert found.moment(2) < found.moment(3) == math.inf


LAWS = st.sampled_from(
    [UNIT, dq.Deterministic(1), dq.Discrete([0.5, 3], [0.8, 0.2]), dq.Uniform(0, 2)]
)


@settings(max_examples=40)
@given(
    LAWS,
    LAWS,
    st.floats(0.05, 0.9),
    st.integers(1, 4),
    st.none() | LAWS,
    st.none() | st.integers(0, 5),
)
def test_the_answer_is_a_distribution_within_its_ranges(gap, service, rho, servers, patience, room):
    capacity = None if room is None else servers + room
    queue = dq.Queue(
        gap.scaled(1 / (rho * servers)), service, servers, patience=patience, capacity=capacity
    )
    found, times = simulated_wait(queue, 1, seconds=1e-3), np.append(0, np.geomspace(1e-3, 1e3, 60))
    tail, (low, high) = found.sf(times), found.sf_range(times)
    assert tail[0] == pytest.approx(found.p_wait, abs=1e-6)
    assert np.all(np.diff(tail) <= 1e-12)
    assert np.all((low <= tail + 1e-12) & (tail <= high + 1e-12) & (high <= 1))
    assert found.typical_range[0] <= found.mean <= found.typical_range[1]
    assert found.moment(2) >= found.mean**2
    for name, (least, most) in found.share_ranges.items():
        assert 0 <= least <= getattr(found, name) <= most <= 1
