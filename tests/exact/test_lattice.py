import math
import pickle
from itertools import product

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diffq as dq
from diffq import exact

LAWS = [
    dq.Deterministic(1),
    dq.Uniform(0.3, 1.7),
    dq.Gamma(1, scv=4),
    dq.LogNormal(1, scv=2),
    dq.Pareto(1, shape=2.2),
    dq.Pareto(1, shape=1.5),
    dq.Discrete([0, 2], [0.5, 0.5]),
    dq.Empirical(np.diff(np.sqrt(np.arange(101))) * 10),
]


def lindley(steps, chances, states=600):
    """The stationary law of a walk held at 0, by solving its chain."""
    moves, here = np.zeros((states, states)), np.arange(states)
    for step, chance in zip(steps, chances, strict=True):
        moves[here, np.clip(here + step, 0, states - 1)] += chance
    balance = moves.T - np.eye(states)
    balance[0] = 1
    return np.linalg.solve(balance, np.eye(states)[0])


def erlang_md1(rho, t):
    with mpmath.workdps(60):
        x = [mpmath.mpf(rho) * (k - mpmath.mpf(t)) for k in range(int(t) + 1)]
        total = sum(mpmath.exp(-y) * y**k / mpmath.factorial(k) for k, y in enumerate(x))
        return float(1 - (1 - rho) * total)


@pytest.mark.parametrize(
    ("service", "rho"), [*product(LAWS, [0.5, 0.95]), *product(LAWS[:3], [1e-9])]
)
def test_poisson_arrivals_meet_pollaczek_khinchine(service, rho):
    wait = dq.wait(dq.Queue(dq.Poisson(rho), service), "lattice")
    assert wait.mean == pytest.approx(rho / (1 - rho) * (1 + service.scv) / 2, rel=1e-6, abs=0)
    assert wait.p_wait == pytest.approx(rho, abs=min(1e-6, 1e-5 * rho))


@pytest.mark.parametrize("rho", [0.05, 0.9])
@pytest.mark.parametrize("gap", LAWS)
def test_exponential_service_meets_takacs(gap, rho):
    queue = dq.Queue(gap, dq.Exponential(rho))
    wait, true = dq.wait(queue, "lattice"), dq.wait(queue, "takacs")
    t = true.mean / true.p_wait * np.array([0, 0.01, 0.3, 2, 10, 1e9])
    assert wait.mean == pytest.approx(true.mean, rel=1e-6, abs=0)
    assert wait.sf(t) == pytest.approx(true.sf(t), abs=1e-6)


@pytest.mark.parametrize("unit", [1, 0.1, 1e-9, math.pi * 1e9])
def test_atoms_are_solved_on_their_own_lattice(unit):
    service = dq.Discrete(np.array([1, 3, 6]) * unit, [0.5, 0.3, 0.2])
    wait = dq.wait(dq.Queue(dq.Deterministic(3 * unit), service))
    masses, k = lindley([-2, 0, 3], [0.5, 0.3, 0.2]), np.arange(20)
    tail = 1 - np.cumsum(masses)[k]
    assert (wait.method, wait.exact) == ("lattice", True)
    assert wait.mean / unit == pytest.approx(masses @ np.arange(masses.size), rel=1e-6)
    assert wait.sf(k * unit) == pytest.approx(tail, abs=1e-7)
    assert wait.sf((k + 0.99) * unit) == pytest.approx(tail, abs=1e-7)
    assert wait.ppf(1 - tail[1:] - 1e-5) / unit == pytest.approx(k[1:], rel=1e-12)


@pytest.mark.parametrize("rho", [0.2, 0.9])
def test_constant_service_does_not_ring(rho):
    t = [1e-9, 0.5, 0.999, 1, 1.001, 2, 2.01, 7.3]
    wait = dq.wait(dq.Queue(dq.Poisson(rho), dq.Moments(1, scv=0)))
    assert wait.method == "pollaczek-khinchine"
    assert wait.sf(t) == pytest.approx([erlang_md1(rho, each) for each in t], abs=1e-6)


@pytest.mark.parametrize("method", ["pollaczek-khinchine", "lattice"])
@pytest.mark.parametrize(
    ("service", "transform"),
    [
        (dq.Gamma(1, scv=4), lambda s: (1 + 4 * s) ** -0.25),
        (dq.Erlang(1, phases=3), lambda s: (1 + s / 3) ** -3),
        (dq.Pareto(1, shape=1.5), lambda s: 1.5 * mpmath.expint(2.5, s / 3)),
    ],
)
def test_the_tail_has_the_transform_of_mg1(service, transform, method):
    def tail(s):
        return 1 / s - 0.2 / (s - 0.8 + 0.8 * transform(s))

    t = [8, 150, 1e4, 1e7]
    true = [float(mpmath.invertlaplace(tail, each, method="dehoog")) for each in t]
    assert dq.wait(dq.Queue(dq.Poisson(0.8), service), method).sf(t) == pytest.approx(
        true, abs=1e-6
    )


@pytest.mark.parametrize(
    ("servers", "load"), [(2, 1.6), (20, 10), (400, 200), (500, 490), (10_000, 9_900)]
)
def test_mdm_meets_crommelins_series(servers, load):
    from scipy.stats import poisson

    n = np.arange(1, 5000)
    short = n * load * poisson.sf(n * servers - 1, n * load)
    mean = np.sum((short - n * servers * poisson.sf(n * servers, n * load)) / n) / load
    p_wait = -math.expm1(-np.sum(poisson.sf(n * servers - 1, n * load) / n))
    wait = dq.wait(dq.Queue(dq.Poisson(load), dq.Deterministic(1), servers))
    assert (wait.method, wait.exact) == ("crommelin", True)
    assert wait.mean == pytest.approx(mean, rel=1e-6, abs=0)
    assert wait.p_wait == pytest.approx(p_wait, abs=1e-6)


def test_ties_off_any_lattice_are_not_passed_in_silence():
    with pytest.warns(dq.AccuracyWarning):
        dq.wait(dq.Queue(dq.Deterministic(1), dq.Discrete([0.3, 1, 2**0.5], [0.4, 0.4, 0.2])))


def test_it_warns_when_the_grid_runs_out():
    with pytest.warns(dq.AccuracyWarning, match="ran out of points"):
        dq.wait(dq.Queue(dq.Pareto(1, shape=1.2), dq.Exponential(0.99)), "lattice")


@pytest.mark.parametrize("gap", [dq.Exponential(2), dq.Uniform(1, 3)])
def test_a_wait_pickles(gap):
    wait = dq.wait(dq.Queue(gap, dq.LogNormal(1, scv=1)))
    tail = wait.sf(2)
    assert pickle.loads(pickle.dumps(wait)).sf(2) == tail


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(0.2, 2), st.floats(0.2, 2), st.floats(0.4, 0.9))
def test_the_tail_adds_up_to_the_mean(gap_scv, service_scv, rho):
    wait = dq.wait(
        dq.Queue(dq.LogNormal(1, scv=gap_scv), dq.Gamma(rho, scv=service_scv)), "lattice"
    )
    t = np.linspace(0, wait.ppf(1 - 1e-6), 2001)
    assert np.trapezoid(wait.sf(t), t) == pytest.approx(wait.mean, rel=1e-3)


def test_a_light_tail_keeps_its_digits_past_the_window():
    queue = dq.Queue(dq.Uniform(0, 2), dq.Exponential(0.8))
    wait, true = dq.wait(queue, "lattice"), dq.wait(queue, "takacs")
    t = true.mean / true.p_wait * np.array([16, 20, 30, 100, 300])
    assert wait.sf(t) == pytest.approx(true.sf(t), rel=1e-3, abs=0)
    md1 = dq.wait(dq.Queue(dq.Poisson(0.99), dq.Deterministic(1)))
    theta = float(mpmath.findroot(lambda x: 0.99 * mpmath.expm1(x) / x - 1, 0.02))
    cramer = 0.01 / (0.99 * math.exp(theta) - 1) * math.exp(-theta * 2000)
    assert md1.sf(2000) == pytest.approx(cramer, rel=1e-3, abs=0)


@pytest.mark.parametrize("service", [dq.Pareto(1, shape=6), dq.LogNormal(1, scv=4)])
def test_a_heavy_tail_ends_as_one_long_service(service):
    wait, t = dq.wait(dq.Queue(dq.Poisson(0.5), service)), np.geomspace(10, 1e7, 13)
    ratio = wait.sf(t) / service.stop_loss(t)  # λ / (1 − ρ) is 1
    assert ratio.min() > 0.999
    assert ratio[-5:] == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    "service", [LAWS[0], LAWS[2], LAWS[3], dq.Pareto(1, shape=3.2), LAWS[6], LAWS[7]]
)
@pytest.mark.parametrize("rho", [0.01, 0.9])
def test_moments_meet_takacs_recurrence(service, rho):
    wait, spare = exact.lattice(dq.Queue(dq.Poisson(rho), service)), rho / (1 - rho)
    first, second, third = (service.moment(k) / k for k in (2, 3, 4))
    mean = spare * first
    square = spare * (2 * first * mean + second)
    assert wait.moment(2) == pytest.approx(square, rel=1e-5)
    cube = spare * (3 * first * square + 3 * second * mean + third)
    assert wait.moment(3) == pytest.approx(cube, rel=1e-5)


def test_moments_on_a_lattice_and_with_heavy_gaps():
    steps = exact.lattice(dq.Queue(dq.Deterministic(3), dq.Discrete([1, 4], [0.5, 0.5])))
    assert steps.moment(4) == pytest.approx(lindley([-2, 1], [0.5, 0.5], 99) @ np.arange(99) ** 4)
    queue = dq.Queue(dq.Pareto(1, shape=1.5), dq.Exponential(0.5))
    true = dq.wait(queue, "takacs")
    assert exact.lattice(queue).moment(2) == pytest.approx(2 * true.mean**2 / true.p_wait)


@pytest.mark.parametrize(
    "queue",
    [
        dq.Queue(dq.Poisson(0.3), dq.Erlang(1, phases=4)),
        dq.Queue(dq.Poisson(0.05), dq.Gamma(1, scv=2)),
        dq.Queue(dq.LogNormal(1, scv=3), dq.Uniform(0, 1.2)),
        dq.Queue(dq.Poisson(9), dq.Deterministic(1), 10),
    ],
)
def test_an_exact_tail_stays_within_the_proven_bounds(queue):
    wait = dq.wait(queue)
    t = wait.mean / wait.p_wait * np.array([1, 10, 18, 22, 26, 30, 60, 400])
    rows = dq.bounds(queue, at=t).filter(method="combined", metric="wait_tail")
    assert (wait.sf(t) > 0.997 * rows["lower"].fill_null(0).to_numpy()).all()
    assert (wait.sf(t) < 1.003 * rows["upper"].to_numpy()).all()


def test_the_far_tail_with_constant_gaps_is_that_of_one_long_service():
    """Pakes: P(W > t) tends to E(S − t)⁺ / (E A − E S), which is (x₀/t)² x₀ / 2 for shape 3."""
    wait, t, least = dq.wait(dq.Queue(dq.Deterministic(2), dq.Pareto(1, shape=3))), 1e7, 2 / 3
    assert wait.sf(t) == pytest.approx((least / t) ** 2 * least / 2, rel=1e-3, abs=0)


def partly_one(law):
    return dq.Mixture([0.6, 0.4], [dq.Deterministic(1), law])


class PartlyOne(dq.Law):
    """`partly_one(Exponential(0.5))`, with nothing to say where its atom is."""

    mean, scv = 0.8, 0.25

    def _moment(self, n):
        return 0.6 + 0.4 * math.gamma(n + 1) * 0.5**n

    def _sf(self, x):
        return 0.6 * (x < 1) + 0.4 * np.exp(-2 * x)


@pytest.mark.parametrize(
    ("tying", "plain"),
    [
        ((LAWS[0], partly_one(dq.Exponential(0.5))), (LAWS[0], dq.Exponential(0.5))),
        ((LAWS[0], PartlyOne()), (LAWS[0], dq.Exponential(0.5))),
        ((partly_one(dq.Exponential(2)), LAWS[0]), (dq.Exponential(2), LAWS[0])),
    ],
)
def test_a_tie_is_no_wait_in_laws_that_are_only_partly_discrete(tying, plain):
    """A service as long as its gap leaves the wait as it was, and so changes no figure."""
    found, truth = dq.wait(dq.Queue(*tying), "lattice"), dq.wait(dq.Queue(*plain))
    assert found.sf([0, 0.5, 1]) == pytest.approx(truth.sf([0, 0.5, 1]), abs=2e-6)


def test_the_tail_keeps_the_jumps_that_timeouts_give_it():
    service = dq.Mixture([0.1, 0.9], [dq.Deterministic(0.2), dq.Uniform(0, 0.1)])
    queue, times = dq.Queue(dq.Deterministic(0.1), service), [0.0999, 0.1, 0.2]
    run = dq.simulate(queue, at=times, customers=10**6, rng=1).filter(metric="wait_tail")
    errors = np.abs(dq.wait(queue).sf(times) - run["estimate"].to_numpy())
    assert (errors < np.minimum(4 * run["std_error"].to_numpy(), 0.003)).all()
