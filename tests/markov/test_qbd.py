import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diffq as dq
from diffq.markov import QBD
from diffq.markov._rates import balanced, gth


@pytest.mark.parametrize("rho", [0.01, 0.5, 0.999999])
def test_one_phase_is_geometric(rho):
    chain = QBD(1, -1 - rho, rho)
    assert chain.stationary(7) == pytest.approx([(1 - rho) * rho**7], rel=1e-8)
    assert chain.mean_level == pytest.approx(rho / (1 - rho), rel=1e-8)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 4))
def test_a_boundary_of_another_size_is_in_balance(seed, first, size):
    rng = np.random.default_rng(seed)

    def level(down, up):
        return down, balanced(rng.random((len(up), len(up))), down.sum(1) + up.sum(1)), up

    top = level(1 + rng.random((size, size)), rng.random((size, size)))
    zero = level(np.zeros((first, 0)), rng.random((first, size)))
    one = level(rng.random((size, first)), rng.random((size, size)))
    chain = QBD(*top, boundary=[(None, *zero[1:]), one])
    pi, levels = [chain.stationary(n) for n in range(300)], [zero, one, top, top, top]
    for n in range(4):
        flow = pi[n] @ levels[n][1] + pi[n + 1] @ levels[n + 1][0]
        assert flow + (pi[n - 1] @ levels[n - 1][2] if n else 0) == pytest.approx(0, abs=1e-13)
    masses = np.array([law.sum() for law in pi])
    assert masses.sum() == pytest.approx(1)
    assert chain.mean_level == pytest.approx(masses @ np.arange(300))
    assert chain.g.sum(axis=1) == pytest.approx(1)


def test_gth_keeps_the_digits_of_tiny_probabilities():
    rates = np.diag(np.full(99, 1e-3), 1) + np.diag(np.ones(99), -1)
    assert gth(rates)[-1] == pytest.approx(0.999 * 1e-297, rel=1e-12, abs=0)


def test_gth_gives_transient_states_nothing():
    rates = np.array([[0, 1, 0, 0], [0, 0, 1, 0], [0, 3, 0, 0], [1, 0, 0, 0.0]])
    assert gth(rates) == pytest.approx([0, 0.75, 0.25, 0])


@pytest.mark.parametrize(("down", "up"), [(1, 1), (1, 2), (0, 1), (0, 0)])
def test_no_drift_down_is_unstable(down, up):
    with pytest.raises(dq.UnstableError):
        QBD(down, -down - up, up).stationary(0)


@pytest.mark.parametrize(
    ("blocks", "boundary", "message"),
    [
        ((2, -2, 1), (), "sums to 1"),
        ((-2, 1, 1), (), "down.* is -2"),
        ((2, math.nan, 1), (), "nan"),
        (([[1, 1]], -3, 1), (), "1 by 1"),
        ((2, -3, 1), [(1, -2, 1)], "Give None"),
        ((2, -3, 1), [(-1, 1)], "down, local, up"),
    ],
)
def test_bad_blocks(blocks, boundary, message):
    with pytest.raises(dq.InputError, match=message):
        QBD(*blocks, boundary=boundary)
