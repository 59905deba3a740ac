"""What must hold of every row of the table of methods, on seeded random queues that it applies to.

An `AccuracyWarning` excuses an answer from the checks of accuracy, and from nothing else.
"""

import math
import random
import warnings
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import islice, pairwise

import numpy as np
import pytest
from scipy import stats

import diffq as dq
from diffq.analysis import by_formula
from diffq.analysis._bounds import bound_rows
from diffq.analysis._methods import METHODS, fcfs_twin
from diffq.analysis._wait import wait_of, waits
from diffq.analysis._wait_estimate import estimate_wait
from diffq.laws import as_law
from diffq.model import DISCIPLINES, Effort, RoundRobin, at_utilization, fitted_laws
from diffq.numerics import gauss_panels
from diffq.processes import MAP, MMPP, Batch, Observed

QUEUES_PER_METHOD = 3
SHORT = Effort(share=0.01)
UNITS = (1e-9, 1e9)
LEVELS = np.array([0.1, 0.6, 0.99])

LAWS = [
    dq.Exponential(1),
    dq.Deterministic(1),
    dq.Erlang(1, phases=3),
    dq.Gamma(1, scv=0.3),
    dq.Gamma(1, scv=4),
    dq.LogNormal(1, scv=2),
    dq.Weibull(1, scv=0.4),
    dq.Weibull(1, scv=3),
    dq.Pareto(1, shape=3.5),
    dq.Pareto(1, shape=1.7),
    dq.Uniform(0, 2),
    dq.Uniform(0.8, 1.2),
    dq.HyperExponential([0.9, 0.1], [0.5, 5.5]),
    dq.Coxian([0.4], [0.6, 1]),
    dq.PhaseType([0.7, 0.3], [[-2, 1], [0.5, -1]]),
    dq.Discrete([0, 1, 4], [0.3, 0.6, 0.1]),
    dq.Empirical(np.random.default_rng(1).gamma(2, size=40)),
    dq.Mixture([0.7, 0.3], [dq.Exponential(0.5), dq.Erlang(2, phases=2)]),
    dq.Mixture([0.5, 0.5], [dq.Deterministic(0.5), dq.Uniform(1, 2)]),
    dq.Moments(1, scv=0),
    dq.Moments(1, scv=0.5),
    dq.Moments(1, scv=3),
    as_law("law", stats.triang(0.3, scale=2)),
    as_law("law", stats.halfnorm()),
]
PROCESSES = [
    MMPP([[-0.1, 0.1], [0.3, -0.3]], [0.5, 3]),
    MAP([[-3, 1], [0, -0.5]], [[1.8, 0.2], [0.1, 0.4]]),
    Batch(dq.Poisson(1), dq.Discrete([1, 3], [0.5, 0.5])),
]


def with_mean(law, mean):
    return law.scaled(mean / law.mean)


@cache
def random_queue(seed):
    """Half of the laws are exponential, as many methods need that."""
    rng = random.Random(seed)

    def law():
        return rng.choice(LAWS) if rng.random() < 0.6 else dq.Exponential(1)

    arrivals, service = rng.choice(PROCESSES) if rng.random() < 0.1 else law(), with_mean(law(), 1)
    servers = rng.choice([1, 1, 1, 1, 2, 3, 10, 100, 1000, 10_000])
    utilizations, options = [0.02, 0.3, 0.7, 0.9, 0.98], {}
    if (kind := rng.random()) < 0.3:
        utilizations += [1, 1.3, 5]
        if kind < 0.22:
            options["patience"] = with_mean(law(), rng.choice([0.01, 1, 30]))
        if kind > 0.15:
            options["capacity"] = servers + rng.choice([0, 1, 5, 200])
    elif kind < 0.5:
        turns = [RoundRobin(0.4), RoundRobin(1e-4)]
        options["discipline"] = rng.choice([*DISCIPLINES, *turns])
        if rng.random() < 0.8:  # where most disciplines have a formula
            arrivals, servers, service = dq.Poisson(1), 1, with_mean(rng.choice(LAWS), 1)
        if "priority" in str(options["discipline"]):
            service = rng.choice([each for each in LAWS if isinstance(each, dq.Mixture)])
    queue = dq.Queue(arrivals, service, servers, **options)
    return at_utilization(queue, rng.choice(utilizations), servers)


def observed(queue):
    times = np.cumsum(fitted_laws(queue)[0].sample(2000, rng=1))
    return at_utilization(
        replace(queue, arrivals=Observed(times)), queue.utilization, queue.servers
    )


@cache
def queues_for(method, how_many=QUEUES_PER_METHOD):
    drawn = map(random_queue, range(3000))
    if method.kind == "simulation":  # which takes every turn, however short
        drawn = (each for each in drawn if each.servers <= 100 and not each.order.takes_turns)
    if method.name == "replay":
        drawn = map(observed, drawn)
    if method.name == "thinned":
        drawn = (replace(each, service=dq.HyperExponential([0.5, 0.5], [0, 2])) for each in drawn)
    found = list(
        islice((queue for queue in drawn if not method.obstacle(fcfs_twin(queue))), how_many)
    )
    assert len(found) == how_many, f"teach random_queue to draw what {method.name} needs"
    return found


def in_unit(queue, unit):
    order = queue.discipline
    return replace(
        queue,
        arrivals=queue.arrivals.scaled(unit),
        service=queue.service.scaled(unit),
        patience=queue.patience and queue.patience.scaled(unit),
        discipline=RoundRobin(order.quantum * unit) if isinstance(order, RoundRobin) else order,
    )


@contextmanager
def doubts():
    """The list of the accuracy warnings given so far."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("always", dq.AccuracyWarning)
        yield caught


@cache
def solved(queue, name):
    with doubts() as doubted:
        estimate = estimate_wait(queue, name, SHORT)
    textbook = estimate.head.kind == "approximation"  # which must be sound even where it is far off
    return wait_of(estimate), bool(doubted or (estimate.head.solution.doubts and not textbook))


def typical_delay(wait, queue):
    delay = wait.mean / wait.p_wait if wait.p_wait else 0
    return delay if 0 < delay < math.inf else queue.service.mean


def check_ranges(method, queue):
    wait, _ = solved(queue, method.name)
    assert wait.mean >= 0
    assert all(0 <= share <= 1 for share in (wait.p_wait, wait.p_abandon, wait.p_block))
    if queue.patience and wait.exact:
        assert wait.mean <= queue.patience.mean * (1 + 1e-9)
    with doubts():
        low, high = wait.typical_range or (0, math.inf)
    assert 0 <= low <= wait.mean <= high


def check_tail_falls(method, queue):
    wait, _ = solved(queue, method.name)
    if not wait.has_distribution:
        with doubts(), pytest.raises(dq.InputError):
            wait.sf(1)
        return
    times = typical_delay(wait, queue) * np.array([0, 1e-300, 0.05, 0.3, 1, 3, 10, 1e200])
    with doubts() as doubted:
        tail, answered = wait.sf(times), wait.service_level(times)
    assert tail[0] == wait.p_wait
    assert 0 <= tail[-1] < 1e-9
    assert ((answered >= 0) & (answered <= 1 - tail + 1e-9)).all()
    assert doubted or (np.diff(tail) <= 1e-6).all()
    assert doubted or (np.diff(answered) >= -1e-6).all()


def check_mean_is_area_under_tail(method, queue):
    wait, unsure = solved(queue, method.name)
    if not wait.has_distribution or fitted_laws(queue)[1].moment(3) == math.inf:
        return
    edges = typical_delay(wait, queue) * np.append(0, np.geomspace(1e-3, 1e3, 60))
    times, weights = (part.ravel() for part in gauss_panels(edges))
    with doubts() as doubted:
        area = weights @ wait.sf(times)
    # The panels do not follow the steps of a staircase.
    assert unsure or doubted or area == pytest.approx(wait.mean, rel=0.02, abs=1e-12)


def check_ppf_inverts_cdf(method, queue):
    wait, _ = solved(queue, method.name)
    if not wait.has_distribution or wait.p_wait < 1e-9:
        return
    levels = 1 - wait.p_wait * (1 - LEVELS)
    with doubts() as doubted:
        times = wait.ppf(levels)
        assert ((times >= 0) & (times < math.inf)).all()
        assert (wait.cdf(times * (1 + 1e-9)) >= levels - 1e-6).all() or doubted
        assert (wait.cdf(times * (1 - 1e-6)) <= levels + 1e-6).all() or doubted


def check_any_unit(method, queue):
    wait, unsure = solved(queue, method.name)
    time = 0.7310585 * typical_delay(wait, queue)
    for unit in UNITS:
        other, _ = solved(in_unit(queue, unit), method.name)
        if unsure:
            continue
        assert other.mean / unit == pytest.approx(wait.mean, rel=1e-5, abs=1e-200)
        for share in ("p_wait", "p_abandon", "p_block"):
            assert getattr(other, share) == pytest.approx(getattr(wait, share), rel=1e-5)
        if wait.has_distribution:
            with doubts() as doubted:
                # A run's tail is a histogram, whose cells do not scale with the unit.
                source = wait.figures(at=time).filter(metric="wait_tail")["method"].item()
                slack = 2e-4 if source == "simulation" else 2e-6
                assert abs(other.sf(time * unit) - wait.sf(time)) < slack or doubted


def check_servers_help(method, queue):
    """With a capacity, the places to wait stay as they are."""
    more = [
        replace(queue, servers=servers, capacity=queue.capacity and servers + queue.room)
        for servers in (queue.servers, queue.servers + 1, 2 * queue.servers + 1)
    ]
    answers = [solved(each, method.name) for each in more if not method.obstacle(fcfs_twin(each))]
    for (few, unsure), (many, doubted) in pairwise(answers):
        assert unsure or doubted or many.mean <= few.mean * (1 + 1e-6) + 1e-200
        assert unsure or doubted or many.p_wait <= few.p_wait + 1e-6


def check_exact_methods_agree(method, queue):
    wait, unsure = solved(queue, method.name)
    if unsure or not wait.exact:
        return
    times = typical_delay(wait, queue) * np.array([0.31, 2.3])
    with doubts() as doubted:
        for other in waits(queue, exact_only=True):
            assert doubted or other.mean == pytest.approx(wait.mean, rel=1e-5), other
            for share in ("p_wait", "p_abandon", "p_block"):
                assert doubted or abs(getattr(other, share) - getattr(wait, share)) < 2e-6, other
            if wait.has_distribution and other.has_distribution:
                assert np.abs(other.sf(times) - wait.sf(times)).max() < 2e-6 or doubted, other


def sides(row):
    return row.lower or 0, math.inf if row.upper is None else row.upper


def figure(wait, metric):
    if metric == "p_loss":
        return 1 - (1 - wait.p_block) * (1 - wait.p_abandon)
    return wait.mean if metric == "mean_wait" else getattr(wait, metric)


def check_limits_hold(method, queue):
    with doubts() as doubted:
        truth = next(waits(queue, exact_only=True), None)
        for row in bound_rows(queue, method, [0, 0.37, 4.1]):
            low, high = sides(row)
            assert 0 <= low <= high
            assert (row.upper or low) <= 1 or row.metric not in ("p_wait", "wait_tail")
            if truth is None or row.metric == "decay_rate":
                continue
            if row.metric == "wait_tail" and not truth.has_distribution:
                continue
            value = truth.sf(row.at) if row.metric == "wait_tail" else figure(truth, row.metric)
            slack = 1e-6 * (row.metric != "mean_wait")
            assert doubted or low * (1 - 1e-5) - slack <= value <= high * (1 + 1e-5) + slack, row


def check_limits_in_any_unit(method, queue):
    with doubts():
        rows = bound_rows(queue, method, [0.37])
        for unit in UNITS:
            others = bound_rows(in_unit(queue, unit), method, [0.37 * unit])
            for row, other in zip(rows, others, strict=True):
                scale = {"mean_wait": unit, "decay_rate": 1 / unit}.get(row.metric, 1)
                assert np.divide(sides(other), scale) == pytest.approx(sides(row), rel=1e-5), row


OF_VALUES = (
    check_ranges,
    check_tail_falls,
    check_mean_is_area_under_tail,
    check_ppf_inverts_cdf,
    check_any_unit,
    check_servers_help,
    check_exact_methods_agree,
)
OF_LIMITS = (check_limits_hold, check_limits_in_any_unit)


@pytest.mark.parametrize(
    ("method", "check"),
    [
        pytest.param(method, check, id=f"{method.name}-{check.__name__}")
        for method in METHODS
        for check in (OF_VALUES if method.solves else OF_LIMITS)
    ],
)
def test_every_method(method, check):
    for queue in queues_for(method):
        check(method, queue)


@pytest.mark.parametrize(
    "method", [each for each in METHODS if each.solves and each.conditions], ids=lambda m: m.name
)
def test_a_method_that_does_not_apply_says_so_with_an_input_error(method):
    log = dq.Queue.from_log({"arrival": np.arange(200), "service": np.arange(200) % 3}, 2)
    drawn = [*map(random_queue, range(100)), log]
    refused = [queue for queue in drawn if method.obstacle(fcfs_twin(queue))]
    assert refused
    for queue in refused[-10:]:
        with pytest.raises(dq.InputError, match="does not apply"):
            dq.wait(queue, method.name)


@pytest.mark.parametrize("rounding", [-2e-16, 0, 3e-16])
def test_rounding_does_not_overload_the_fluid_limit(rounding):
    service = dq.Exponential(1 + rounding)
    queue = dq.Queue(dq.Poisson(1), service, patience=dq.Deterministic(30))
    assert by_formula(queue, "fluid").mean == 0


def test_moments_of_a_constant_are_all_known():
    assert dq.Moments(2, scv=0).moment(5) == 32


@pytest.mark.parametrize(("servers", "load", "patience"), [(2, 1.4, 1), (10, 9, 9), (50, 45, 5)])
def test_rescaled_sees_batches_over_the_shortest_times(servers, load, patience):
    """Batches of 5 on average, against the balance of flows across each level of the chain."""
    sizes = np.arange(1, 200)
    batches = Batch(dq.Poisson(0.2), dq.Discrete(sizes, stats.geom.pmf(sizes, 0.2)))
    queue = dq.Queue(batches, dq.Exponential(load), servers, patience=dq.Exponential(patience))
    weights, line = [1.0], np.maximum(np.arange(300) - servers, 0)
    for n in range(1, 300):
        rising = 0.2 * 0.8 ** np.arange(n) @ weights[::-1]
        weights.append(rising / (min(n, servers) / load + line[n] / patience))
    assert by_formula(queue, "rescaled").mean == pytest.approx(
        np.average(line, weights=weights), rel=0.1
    )


def test_ppf_finds_a_quantile_far_below_the_mean():
    patience = dq.Gamma(1, scv=100)
    wait = by_formula(dq.Queue(dq.Poisson(5), dq.Exponential(1), patience=patience), "fluid")
    assert wait.ppf(0.1) == pytest.approx(stats.gamma.ppf(0.1, 0.01, scale=100), rel=1e-9, abs=0)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_limit_on_utilization_is_the_same_in_any_unit(unit):
    queue = at_utilization(dq.Queue(dq.Exponential(1), dq.Exponential(1)), 0.999999, 2)
    mean = dq.wait(in_unit(queue, unit), "phase-type").mean
    assert mean / unit == pytest.approx(0.999999**2 / (1 - 0.999999**2), rel=1e-5)
