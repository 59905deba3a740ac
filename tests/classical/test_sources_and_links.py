import itertools
import math

import numpy as np
import pytest
from scipy import linalg, stats

import diffq as dq
from diffq.classical import finite_source, go_back_n, multiplexing, shared_buffer, vacation_wait

M = dq.Exponential


@pytest.mark.parametrize("sources", [1, 5, 400])
def test_machine_repair_against_mean_value_analysis(sources):
    present = 0
    for n in range(1, sources + 1):
        found, sojourn = present, 2 * (1 + present)
        throughput = n / (15 + sojourn)
        present = throughput * sojourn
    result = finite_source(dq.Queue(dq.Uniform(10, 20), M(2)), sources)
    assert (result.throughput, result.mean_sojourn) == pytest.approx((throughput, sojourn))
    assert (result.present.mean, result.found.mean, result.p_block) == pytest.approx(
        (present, found, 0)
    )
    assert result.p_wait == pytest.approx(result.found.sf(0))


def test_engset():
    result = finite_source(dq.Queue(M(4), dq.Deterministic(1), 3, capacity=3), 10)
    others = stats.binom(9, 0.2)
    assert (result.p_block, result.mean_wait) == pytest.approx((others.pmf(3) / others.cdf(3), 0))


def test_many_sources_are_poisson():
    result = finite_source(dq.Queue(M(10**6), M(2), 3), 10**6)
    assert result.mean_wait == pytest.approx(dq.wait(dq.Queue(M(1), M(2), 3)).mean, rel=1e-4)


@pytest.mark.parametrize("room", [0, 1, 3])
def test_shared_buffer_against_global_balance(room):
    rates, means, servers = np.array([0.7, 3, 1]), np.array([1, 0.9, 2]), np.array([1, 2, 1])
    grid = itertools.product(range(room + 3), repeat=3)
    states = [n for n in grid if np.maximum(n - servers, 0).sum() <= room]
    generator, blocked = np.zeros((len(states),) * 2), np.zeros((len(states), 3))
    for (row, n), (i, step) in itertools.product(enumerate(states), enumerate(np.eye(3))):
        if tuple(n + step) in states:
            generator[row, states.index(tuple(n + step))] = rates[i]
        else:
            blocked[row, i] = 1
        if n[i]:
            generator[row, states.index(tuple(n - step))] = min(n[i], servers[i]) / means[i]
    law = linalg.null_space((generator - np.diag(generator.sum(axis=1))).T)[:, 0]
    law /= law.sum()
    queues = list(map(dq.Queue, map(dq.Poisson, rates), map(M, means), servers))
    frame = shared_buffer(queues, room)
    assert frame["p_block"].to_list() == pytest.approx(law @ blocked)
    assert frame["mean_present"].to_list() == pytest.approx(law @ states)
    assert frame["throughput"].to_list() == pytest.approx(rates * (1 - law @ blocked))


def test_a_buffer_of_ones_own_is_a_capacity():
    row = shared_buffer([dq.Queue(M(0.01), M(1), 2)], 400).row(0, named=True)
    wait = dq.wait(dq.Queue(M(0.01), M(1), 2, capacity=402))
    assert (row["p_block"], row["mean_wait"]) == pytest.approx((wait.p_block, wait.mean))


def simulated_wait(queue, vacation):
    """The mean wait with vacations, and its standard error."""
    size, free, waits = 100_000, 0.0, []
    breaks = iter(vacation.sample(5 * size, rng=1))
    arrivals = np.cumsum(queue.gap.sample(size, rng=2))
    for arrival, service in zip(arrivals, queue.service.sample(size, rng=3), strict=True):
        while free < arrival:
            free += next(breaks)
        waits.append(free - arrival)
        free += service
    means = np.reshape(waits, (40, -1)).mean(axis=1)
    return pytest.approx(means.mean(), abs=4 * stats.sem(means))


def test_vacations_against_simulation():
    queue, vacation = dq.Queue(M(1), dq.Uniform(0, 1)), dq.Gamma(2, scv=2)
    assert vacation_wait(queue, vacation) == simulated_wait(queue, vacation)
    assert vacation_wait(queue, dq.Moments(2, scv=2)) == pytest.approx(
        vacation_wait(queue, vacation)
    )
    assert vacation_wait(queue, dq.Pareto(1, shape=2)) == math.inf


def test_slots_against_simulation():
    waits = dict(multiplexing(dq.Queue(M(1), dq.Deterministic(0.5)), 4)[:, :2].rows())
    slot = dq.Deterministic(2)
    assert waits["tdm"] == simulated_wait(dq.Queue(M(4), slot), slot)
    assert waits["fdm"] == pytest.approx(dq.wait(dq.Queue(M(4), slot), "crommelin").mean)


@pytest.mark.parametrize(
    "call",
    [
        lambda: finite_source(dq.Queue(M(5), dq.Uniform(0, 1)), 4),
        lambda: finite_source(dq.Queue(M(5), M(1), patience=M(1)), 4),
        lambda: finite_source(dq.Queue(M(5), M(1)), 0),
        lambda: shared_buffer([], 2),
        lambda: shared_buffer([dq.Queue(M(1), M(1))], 10**8),
        lambda: shared_buffer([dq.Queue(M(1), M(1), capacity=2)], 2),
        lambda: vacation_wait(dq.Queue(M(2), M(1), discipline="ps"), M(1)),
        lambda: vacation_wait(dq.Queue(M(2), M(1)), 3),
        lambda: vacation_wait(dq.Queue(M(2), M(1)), dq.Discrete([0], [1])),
        lambda: multiplexing(dq.Queue(M(1), M(1)), 3),
        lambda: go_back_n(0.1, window=3, p_error=1),
    ],
)
def test_refusals(call):
    with pytest.raises(dq.InputError):
        call()
