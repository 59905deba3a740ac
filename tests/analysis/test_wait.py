import math
import pickle

import numpy as np
import pytest

import diffq as dq
from diffq.analysis import by_formula

MM2 = dq.Queue(dq.Poisson(1), dq.Exponential(1), 2)  # waits with probability ⅓, at rate 1
MG1 = dq.Queue(dq.Poisson(0.5), dq.Moments(1, scv=3))


def test_the_whole_law_of_mmm():
    wait = pickle.loads(pickle.dumps(dq.wait(MM2)))
    assert repr(wait) == "Wait(mean=0.333333, p_wait=0.333333, method='erlang-c', exact=True)"
    assert wait.sf([-1, 0, 2, 1e308, math.inf]) == pytest.approx([1, 1 / 3, math.exp(-2) / 3, 0, 0])
    assert wait.ppf([0, 0.5, 0.9, 1]) == pytest.approx([0, 0, math.log(10 / 3), math.inf])
    assert wait.cdf(np.ones((2, 3))).shape == (2, 3)
    assert isinstance(wait.ppf(0.99), float)


@pytest.mark.parametrize(
    ("queue", "method"),
    [
        (dq.Queue(dq.Gamma(1, scv=1), dq.Erlang(1, phases=1), 2), "erlang-c"),
        (dq.Queue(dq.Poisson(1), dq.Moments(1, scv=1), 2), "calibrated"),
        (dq.Queue(dq.Moments(2, scv=1), dq.Exponential(1)), "calibrated"),
        (MG1, "pollaczek-khinchine"),
    ],
)
def test_auto_takes_the_best(queue, method):
    wait = dq.wait(queue)
    assert (wait.method, wait.exact) == (method, method != "calibrated")


@pytest.mark.parametrize(
    "queue",
    [
        dq.Queue(dq.Deterministic(1), dq.Deterministic(2.9), 3),
        dq.Queue(dq.Uniform(1, 2), dq.Uniform(0, 1)),
        dq.Queue(dq.Poisson(9), dq.Pareto(1, shape=1.5), math.inf),
    ],
)
def test_some_queues_never_wait(queue):
    wait = dq.wait(queue)
    assert (wait.exact, wait.mean, wait.p_wait, wait.sf(1), wait.ppf(1)) == (True, 0, 0, 0, 0)


def test_an_exact_mean_gets_the_tail_of_a_fitted_law():
    wait, fitted = dq.wait(MG1), dq.wait(dq.Queue(MG1.arrivals, dq.Gamma(1, scv=3)))
    assert (wait.mean, wait.p_wait, wait.typical_range) == (2, 0.5, (2, 2))
    assert wait.sf([0.1, 9]) == pytest.approx(fitted.sf([0.1, 9]))


def test_infinite_variance():
    service = dq.Pareto(1, shape=1.5)
    assert dq.wait(dq.Queue(dq.Poisson(0.5), service)).mean == math.inf
    with pytest.raises(dq.InputError, match="infinite variance"):
        dq.wait(dq.Queue(dq.Poisson(0.5), service, 2), "whitt")


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_time_does_not_matter(unit):
    queue = dq.Queue(dq.Gamma(1, scv=0.5), dq.Gamma(0.8, scv=2))
    scaled = dq.Queue(queue.arrivals.scaled(unit), queue.service.scaled(unit))
    for name in dq.methods(queue).filter(kind="approximation", applies=True)["method"]:
        a, b = by_formula(queue, name), by_formula(scaled, name)
        assert [b.mean / unit, b.ppf(0.9) / unit] == pytest.approx([a.mean, a.ppf(0.9)], rel=1e-9)


def test_refusals():
    with pytest.raises(dq.UnstableError):
        dq.wait(dq.Queue(dq.Poisson(15.9), dq.Exponential(1), 14))
    with pytest.raises(dq.InputError, match="needs exponential service"):
        dq.wait(MG1, "erlang-c")
    with pytest.raises(dq.InputError, match="Use one of"):
        dq.wait(MG1, "daley")
    with pytest.raises(dq.InputError, match="p is 95"):
        dq.wait(MM2).ppf(95)


def test_an_scv_of_zero_is_a_whole_law():
    known, whole = (
        dq.bounds(dq.Queue(gap, dq.Gamma(0.8, scv=0.5)))
        for gap in (dq.Moments(1, scv=0), dq.Deterministic(1))
    )
    assert known.equals(whole)


@pytest.mark.filterwarnings("ignore::diffq.AccuracyWarning")
def test_a_simulated_mean_is_infinite_where_the_true_one_is():
    """With k spare servers, the mean is finite if service has a moment of order 1 + 1/k."""
    few, more = (dq.wait(dq.Queue(dq.Poisson(3), dq.Pareto(1, shape=1.5), m)) for m in (5, 6))
    assert few.mean == few.sojourn.mean == math.inf > more.mean
    assert 0 < few.p_wait < 1
    assert 0 < few.ppf(0.95) < math.inf


def test_a_batch_too_rare_to_be_seen_is_warned_of():
    """One batch in 10⁹ has 10⁵ customers, and makes most of the mean wait."""
    batches = dq.processes.Batch(dq.Poisson(1), dq.Discrete([1, 1e5], [1 - 1e-9, 1e-9]))
    with pytest.warns(dq.AccuracyWarning, match="are few"):
        dq.simulate(dq.Queue(batches, dq.LogNormal(1, scv=1), 2), customers=1e6, rng=1)


def test_a_queue_that_no_run_can_fill_gets_a_formula():
    """The room is always nearly full, so a sixth are blocked and the rest wait for all of it."""
    queue = dq.Queue(dq.Poisson(6), dq.LogNormal(1, scv=2), 5, capacity=10**6)
    with pytest.warns(dq.AccuracyWarning, match="settles too slowly"):
        wait = dq.wait(queue)
    assert (wait.p_block, wait.mean) == pytest.approx((1 / 6, 2e5), rel=1e-3)


@pytest.mark.filterwarnings("ignore::diffq.AccuracyWarning")
def test_preemption_between_classes_leaves_the_mean_infinite():
    """A class still waits behind its own long jobs, as Cobham's formula shows for this queue."""
    service = dq.Mixture([0.5, 0.5], [dq.Exponential(1), dq.Pareto(1, shape=1.5)])
    queue = dq.Queue(dq.Poisson(0.5), service, discipline="preemptive-priority")
    assert dq.wait(queue, "simulation").mean == dq.wait(queue, "cobham").mean == math.inf
