import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import diffq as dq
from diffq.analysis import by_formula
from diffq.diffusion import RBM, BrownianMotion, HalfinWhitt, scaled_walk


def assert_follows(draws, law):
    """At each decile, to within 4.5 standard errors."""
    p = np.linspace(0.1, 0.9, 9)
    seen = (draws[:, None] <= law.ppf(p)).mean(axis=0)
    assert (np.abs(seen - p) < 4.5 * np.sqrt(p * (1 - p) / draws.size)).all()


def backward_equation_sf(drift, variance, upper, t, x, y):
    """P(Z(t) > y), by inverting the transform that solves the backward equation."""

    def transform(s):
        root = mpmath.sqrt(drift**2 + 2 * variance * s)
        a, b = (-drift + root) / variance, (-drift - root) / variance

        def flat_at(edge, z):  # the solution with no slope at `edge`, and its slope
            up, down = mpmath.exp(a * (z - edge)), mpmath.exp(b * (z - edge))
            return b * up - a * down, a * b * (up - down)

        (f, df), (g, dg) = flat_at(0, y), flat_at(upper, y)
        scale = s * (f * dg - g * df)
        return flat_at(0, x)[0] * dg / scale if x < y else 1 / s + flat_at(upper, x)[0] * df / scale

    with mpmath.workdps(50):
        x, y = mpmath.mpf(x), mpmath.mpf(y)
        return float(mpmath.invertlaplace(transform, t))


@pytest.mark.parametrize("drift", [-200, -3, 0, 1, 200])
@pytest.mark.parametrize("t", [0.002, 0.124, 0.126, 2])
@pytest.mark.parametrize(("x", "y"), [(0.3, 0.004), (0.9, 0.995)])
def test_transient_law_with_two_barriers(drift, t, x, y):
    exact = backward_equation_sf(drift, 2, 1, t, x, y)
    assert RBM(drift, 2, upper=1).at(t, x).sf(y) == pytest.approx(exact, abs=1e-11)


@pytest.mark.parametrize(("drift", "y"), [(-200, 0.003), (-1, 1), (0, 2), (200, 601)])
def test_transient_law_with_one_barrier(drift, y):
    with mpmath.workdps(40):
        free, image = (
            mpmath.ncdf(z - y, 0, mpmath.sqrt(6)) for z in (1 + 3 * drift, -1 - 3 * drift)
        )
        exact = float(free + mpmath.exp(drift * y) * image)
    assert RBM(drift, 2).at(3, 1).sf(y) == pytest.approx(exact, abs=1e-11)


@given(st.floats(-200, 200), st.floats(-8, 6), st.floats(-3, 3), st.floats(0, 1))
def test_mirror_symmetry(drift, log_t, log_width, share):
    t, width = 10**log_t, 10**log_width
    y = np.linspace(0, width, 41)
    law = RBM(drift, 1, upper=width).at(t, share * width)
    mirror = RBM(-drift, 1, upper=width).at(t, width - share * width)
    assert law.cdf(y) == pytest.approx(mirror.sf(width - y), abs=1e-8)


def test_moments_and_ends_of_time():
    law = RBM(0, 4).at(1)
    assert (law.mean, law.var, law.skewness) == pytest.approx(stats.halfnorm(0, 2).stats("mvs"))
    assert RBM(200, 1).at(5, 1).var == pytest.approx(5)
    assert RBM(200, 1, upper=3).at(0, 2).cdf([1.9, 2]).tolist() == [0, 1]
    assert RBM(-1, 2, upper=3).at(math.inf).mean == pytest.approx(stats.truncexpon(3).mean())
    assert RBM(200, 1, upper=9).stationary().mean == pytest.approx(9 - 1 / 400)


@pytest.mark.parametrize("upper", [1, math.inf])
@pytest.mark.parametrize("drift", [-200, -1, 0, 3])
def test_paths_have_the_transient_law_on_a_coarse_grid(drift, upper):
    model, times = RBM(drift, 2, upper=upper), [0, 0.05, 0.3, 1e6]
    paths = model.paths(times, 20_000, start=0.8, rng=1)
    assert (paths[:, 0] == 0.8).all()
    for draws, t in zip(paths.T[1:], times[1:], strict=True):
        assert_follows(draws, model.at(t, 0.8))


def test_from_queue_has_kingmans_mean():
    queue = dq.Queue(dq.Moments(1, scv=1.5), dq.LogNormal(9, scv=2), 10)
    expected = by_formula(queue, "kingman").mean
    assert RBM.from_queue(queue).stationary().mean == pytest.approx(expected)


def test_brownian_laws():
    motion = BrownianMotion(-0.5, 2)
    assert_follows(motion.paths([1, 4], 20_000, start=3, rng=1)[:, 1], stats.norm(1, 8**0.5))
    assert motion.maximum().mean == pytest.approx(2)
    down, up, peer = (
        motion.first_passage(-3),
        motion.first_passage(3),
        stats.invgauss(4 / 3, 0, 4.5),
    )
    assert down.ppf([0.01, 0.9]) == pytest.approx(peer.ppf([0.01, 0.9]))
    assert (down.mean, down.var, down.skewness) == pytest.approx(peer.stats("mvs"))
    assert down.laplace(0.3) == pytest.approx(peer.expect(lambda t: math.exp(-0.3 * t)))
    assert up.cdf(5) == pytest.approx(motion.maximum(5).sf(3))
    assert up.mean == up.var == up.ppf(0.5) == math.inf
    hit = math.exp(-1.5)
    assert up.cdf(1e300) == pytest.approx(hit)
    assert abs(np.isfinite(up.sample(40_000, 1)).mean() - hit) < 4 * (hit * (1 - hit) / 4e4) ** 0.5
    assert BrownianMotion().first_passage(1).isf(1e-20) == pytest.approx(stats.levy.isf(1e-20))


@pytest.mark.parametrize(
    "law",
    [
        BrownianMotion(1, 2).first_passage(3),
        BrownianMotion().first_passage(-1),
        RBM(2, 1, upper=1).stationary(),
        RBM(-2, 1, upper=1).at(0.1, 0.5),
        HalfinWhitt(-1, patience_ratio=3).stationary(),
    ],
    ids=repr,
)
def test_samples_follow_their_law(law):
    assert_follows(law.sample(20_000, rng=2), law)


@pytest.mark.parametrize(("beta", "ratio"), [(0.5, math.inf), (-1, 2), (0, 0.2), (1, 1e7)])
def test_halfin_whitt_law_and_paths(beta, ratio):
    def integral(n):
        def term(x):
            return x**n * math.exp(-beta * x - x * x / (2 * ratio if x > 0 else 2))

        return integrate.quad(term, -math.inf, 0)[0] + integrate.quad(term, 0, math.inf)[0]

    model = HalfinWhitt(beta, patience_ratio=ratio)
    law = model.stationary()
    assert law.sf(0) == pytest.approx(dq.garnett(beta, ratio))
    assert [law.mean, law.moment(2)] == pytest.approx([integral(n) / integral(0) for n in (1, 2)])
    assert_follows(model.paths([4], 10_000, start=law.sample(10_000, 1), rng=2)[:, 0], law)


@pytest.mark.parametrize("beta", [-200, -8, 0, 8, 200])
def test_patience_equal_to_service_is_ornstein_uhlenbeck(beta):
    model, p = HalfinWhitt(beta, patience_ratio=1), [1e-30, 0.2, 0.5, 1 - 1e-9]
    law = model.stationary()
    assert law.ppf(p) == pytest.approx(stats.norm(-beta).ppf(p), abs=1e-8)
    assert (law.mean, law.var) == pytest.approx((-beta, 1), abs=1e-8)
    at_one = stats.norm(-beta + (2 + beta) / math.e, math.sqrt(1 - math.e**-2))
    assert_follows(model.paths([1], 10_000, start=2, rng=3)[:, 0], at_one)


@pytest.mark.parametrize(
    "step",
    [dq.Moments(3, scv=0.5), stats.norm(-2, 3), stats.rv_discrete(values=([-1, 1], [0.5, 0.5]))],
)
def test_walks_end_normal(step):
    walks = scaled_walk(step, 100, paths=4000, drift=-1, rng=1)
    assert walks.shape == (4000, 101)
    assert not walks[:, 0].any()
    assert abs(walks[:, -1].mean() + 1) < 4 / 4000**0.5
    assert abs(walks[:, -1].var() - 1) < 4 * (2 / 4000) ** 0.5


def test_fluid_walk():
    assert scaled_walk(dq.Deterministic(2), 2, scaling="fluid").tolist() == [[0, 1, 2]]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: RBM(0, 1).stationary(), "no stationary law"),
        (lambda: HalfinWhitt(0).stationary(), "no stationary law"),
        (lambda: BrownianMotion().maximum(), "infinite"),
        (lambda: RBM(0, 0), "variance"),
        (lambda: RBM(0, 1).paths([2, 1], 1), "increasing order"),
        (lambda: RBM(0, 1).paths([-1, 1], 1), "0 or more"),
        (lambda: RBM(0, 1).paths([1], 1, start=-1), "start is -1"),
        (lambda: RBM(0, 1, upper=1).at(1, 2), "start is 2"),
        (lambda: RBM(0, 1).paths(range(1000), 10**8), "memory"),
        (lambda: RBM(0, 1).paths([1], 10**12), "count"),
        (lambda: RBM(-1e200, 1).paths([1], 1), "larger units"),
        (lambda: HalfinWhitt(1).paths([1e30], 1), "steps"),
        (lambda: RBM.from_queue(dq.Queue(dq.Poisson(1), dq.Pareto(0.5, shape=2))), "limit fails"),
        (lambda: scaled_walk(dq.Pareto(1, shape=2), 10), "limit fails"),
        (lambda: scaled_walk(stats.cauchy(), 10, scaling="fluid"), "no finite mean"),
        (lambda: scaled_walk(dq.Exponential(1), 10**6, paths=10**6), "memory"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(dq.InputError, match=words):
        call()
