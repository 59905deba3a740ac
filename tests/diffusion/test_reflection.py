import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import diffq as dq
from diffq.diffusion import reflect, reflect_orthant, to_frame

seeds = st.integers(0, 10**6)


@given(seeds, st.sampled_from([-math.inf, -1, 0]), st.sampled_from([0.5, 3, math.inf]))
def test_reflect_solves_the_skorokhod_problem(seed, lower, upper):
    free = np.random.default_rng(seed).normal(size=(2, 3, 50)).cumsum(axis=-1)
    z = reflect(free, lower, upper)
    assert np.allclose(z.path, free + z.lower_push - z.upper_push)
    assert ((lower <= z.path) & (z.path <= upper)).all()
    for push, barrier in (z.lower_push, lower), (z.upper_push, upper):
        growth = np.diff(push, prepend=0)
        assert (growth >= 0).all()
        assert (z.path[growth > 0] == barrier).all()


@given(seeds, st.integers(1, 7), st.booleans(), st.booleans())
def test_orthant_solves_the_complementarity_problem(seed, d, signed, ties):
    rng = np.random.default_rng(seed)
    routing = rng.random((d, d)) * (1 - np.eye(d))
    routing *= 0.999 / np.maximum(routing.sum(axis=1, keepdims=True), 1e-9)
    routing *= rng.choice([-1, 1], (d, d)) if signed else 1
    matrix = (np.eye(d) - routing.T) * rng.lognormal(0, 2, d)
    free = rng.normal(-0.1, 1, (2, 200, d)).round(0 if ties else 15).cumsum(axis=1)
    z = reflect_orthant(free, matrix)
    growth = np.diff(z.lower_push, axis=1, prepend=0)
    assert np.allclose(z.path, free + z.lower_push @ matrix.T, atol=1e-8)
    assert min(z.path.min(), growth.min()) >= 0
    assert (z.path[growth > 0] == 0).all()


def test_frames():
    assert to_frame([[1, 2], [3, 4]], [0, 0.5]).rows()[1:3] == [(0, 0.5, 2), (1, 0, 3)]
    assert reflect([0, -1, 3], upper=2).to_frame().row(2) == (0, 2, 2, 1, 2)
    frame = reflect_orthant([[0, 5], [-1, 5]], [[1, 0], [-1, 1]]).to_frame()
    assert frame.columns == ["path", "coordinate", "time", "value", "lower_push"]
    assert frame.rows()[1::2] == [(0, 0, 1, 0, 1), (0, 1, 1, 4, 0)]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: reflect(np.array([0, np.nan])), r"path\[1\] is nan"),
        (lambda: reflect(np.array([0, np.inf]), upper=1), r"path\[1\] is inf"),
        (lambda: reflect([]), "shape"),
        (lambda: reflect([0], 1, 1), "lower below upper"),
        (lambda: reflect(np.broadcast_to(0.0, 10**11)), "memory"),
        (lambda: reflect_orthant([[0, 0]], [[1, -1], [-1, 1]]), "spectral radius"),
        (lambda: reflect_orthant([[0, 0]], [[1, 0], [0, 0]]), "diagonal"),
        (lambda: reflect_orthant([[0, 0, 0]], np.eye(2)), "shape"),
        (lambda: reflect_orthant([[0, np.nan]], np.eye(2)), "nan"),
        (lambda: to_frame([1, 2], [0]), "one for each"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(dq.InputError, match=words):
        call()
