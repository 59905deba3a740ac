import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diffq import InputError, UnstableError, erlang_b, erlang_c


def blocking(servers, load):
    """1 / B = Σ m! / ((m − k)! aᵏ), summed in 30 digits until the terms vanish."""
    with mpmath.workdps(30):
        total = term = mpmath.mpf(1)
        for k in range(servers, 0, -1):
            term = term * k / load
            total += term
            if term < total * 1e-18:
                break
        return 1 / total


@pytest.mark.parametrize("servers", [1, 2, 7, 49, 50, 171, 2000, 70_000, 10**6])
def test_nine_digits_on_both_sides_of_every_branch(servers):
    near = [servers + z * math.sqrt(servers) for z in (-25, -4.6, -3.9, -0.01, 0, 3.9, 4.1, 60)]
    far = [2 * servers, 1e9 * servers] + [1e-3 * servers, 0.4 * servers] * (servers < 60)
    for load in [a for a in near + far if a > 0]:
        b = blocking(servers, load)
        assert erlang_b(servers, load) == pytest.approx(float(b), rel=1e-10, abs=0)
        if load < servers:
            c = float(servers * b / (servers - load + load * b))
            assert erlang_c(servers, load) == pytest.approx(c, rel=1e-10, abs=0)


def test_known_values():
    assert erlang_c([500, 144], [487, 143]) == pytest.approx([0.4464745, 0.9012833], abs=5e-8)


@given(st.integers(1, 10**7), st.floats(-8, 8))
def test_the_recursion_holds(servers, z):
    load = servers * math.exp(z / math.sqrt(servers))
    lost = load * erlang_b(servers - 1, load)
    assert erlang_b(servers, load) == pytest.approx(lost / (servers + lost), rel=1e-10, abs=0)


def test_edges_and_shapes():
    assert erlang_c([0, 3], 0).tolist() == [0, 0]
    assert erlang_b([0, 1, 10**6, 5], [2, 1e300, 1, 0]) == pytest.approx([1, 1, 0, 0])
    assert erlang_b(np.arange(3)[:, None], [1, 2]).shape == (3, 2)
    assert isinstance(erlang_c(2, 1), float)


def test_overload_is_refused():
    with pytest.raises(UnstableError, match=r"15\.9 erlangs on 14 servers.*at least 16"):
        erlang_c([20, 14], 15.9)


@pytest.mark.parametrize(
    ("servers", "load"), [(2.5, 1), (-1, 1), (2, -1), (2, math.nan), ("2", 1), ([2, 3], [1] * 3)]
)
def test_bad_input(servers, load):
    with pytest.raises(InputError):
        erlang_b(servers, load)
