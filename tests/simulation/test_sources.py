import numba
import numpy as np
import pytest
from scipy import stats

import diffq as dq
from diffq.laws import as_law
from diffq.simulation.variates._lanes import BLOCK, WIDTH, load, store
from diffq.simulation.variates._quantile_table import quantile_table
from diffq.simulation.variates._sources import draw, renewal, xoshiro

MASK = 2**64 - 1


def reference_xoshiro(s):
    def rotated(x, k):
        return (x << k | x >> (64 - k)) & MASK

    while True:
        yield (s[0] + s[3]) & MASK
        t = s[1] << 17 & MASK
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= t
        s[3] = rotated(s[3], 45)


@numba.njit
def raw_bits(state, out):
    a, b, c, d = load(state, 0), load(state, 1), load(state, 2), load(state, 3)
    for step in range(len(out)):
        bits, a, b, c, d = xoshiro(a, b, c, d)
        store(out, step, bits)


@numba.njit
def fill(source, out):
    for start in range(0, len(out), BLOCK):
        draw(source, out[start : start + BLOCK])


def test_generator_gives_the_published_sequence():
    state = np.repeat(np.arange(1, 5, dtype=np.uint64)[:, None], WIDTH, axis=1)
    out = np.empty((100, WIDTH), dtype=np.uint64)
    raw_bits(state, out)
    reference = reference_xoshiro([1, 2, 3, 4])
    assert out[0, 0] == 1 + 4
    assert out[:, 5].tolist() == [next(reference) for _ in range(100)]


LAWS = [
    dq.Exponential(1e-9),
    dq.Gamma(1e9, scv=20),
    dq.Erlang(1, phases=50),
    dq.LogNormal(1, scv=5),
    dq.Pareto(1, shape=1.2),
    dq.Uniform(0, 1),
    dq.HyperExponential([0.999, 0.001], [0.01, 1000]),
    dq.Coxian([0.3], [1, 10]),
    dq.Deterministic(0.1),
    dq.Discrete([0, 1, 1000], [0.3, 0.699, 0.001]),
    dq.Empirical(np.random.default_rng(1).exponential(size=5000)),
    as_law("law", stats.triang(0.3)),
    as_law("law", stats.rv_histogram(([3, 0, 4], [0, 1, 2, 5]), density=False)),
]


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_variates_are_the_quantiles_of_their_uniforms(law):
    source = renewal(quantile_table(law), np.random.SeedSequence(1))
    bits, times = np.empty((1024, WIDTH), dtype=np.uint64), np.empty((2048, WIDTH))
    raw_bits(source.state, bits)
    fill(source, times)
    # Each word gives two uniforms. Their last bits come from elsewhere, or are rounded away.
    v = (bits.view(np.int32).reshape(-1, WIDTH) + 0.5) * 2.0**-32
    ends = [v + sign * (2.0**-32 + abs(v) * 2.0**-24) for sign in (-1, 1)]
    low, high = np.sort([np.where(v > 0, law.isf(abs(x)), law.ppf(abs(x))) for x in ends], axis=0)
    assert np.max(np.maximum(low - times, times - high) / (high + law.mean)) < 3e-7
    assert times.min() >= 0


@pytest.mark.parametrize("law", LAWS[:5], ids=repr)
def test_table_holds_far_into_the_tail(law):
    v = np.geomspace(2.0**-53, 1e-3, 999)
    table = quantile_table(law)
    cubics = table.unit * table.cubics.reshape(-1, 4)[(v.view(np.int64) >> 47) % 2048]
    assert np.polynomial.polynomial.polyval(v, cubics.T, tensor=False) == pytest.approx(
        law.isf(v), rel=2e-7, abs=0
    )


def test_lanes_are_independent_and_fit_the_law():
    times = np.empty((100_000, WIDTH))
    fill(renewal(quantile_table(dq.Exponential(1)), np.random.SeedSequence(2)), times)
    assert stats.kstest(times.ravel(), "expon").pvalue > 0.001
    lagged = np.hstack([times[1:], times[:-1]])
    assert abs(np.corrcoef(lagged.T) - np.eye(2 * WIDTH)).max() < 4.5 / np.sqrt(len(times))
