"""Batches, classes on several servers, blind orders, service of 0, and constant flows."""

import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diffq as dq
from diffq import exact
from diffq.processes import Batch

M = dq.Exponential
SIZES = dq.Discrete([1, 2, 7], [0.5, 0.3, 0.2])


def waits_of(queue, customers=400_000):
    return dq.trace(queue, customers, rng=1)["wait"].to_numpy()


def test_poisson_pairs_on_one_exponential_server():
    wait = dq.wait(dq.Queue(Batch(dq.Poisson(2), 2), M(0.2)))
    assert (wait.method, wait.exact) == ("batches", True)
    assert (wait.mean, wait.p_wait) == pytest.approx((1.3, 0.9))


def test_batches_on_several_servers_meet_their_chain():
    servers, rate, states = 4, 1.1, 700
    rates = np.diag(np.minimum(np.arange(1.0, states), servers), -1)
    for size, share in zip(*SIZES.atoms, strict=True):
        rates += rate * share * np.eye(states, k=int(size))
    balance = rates.T - np.diag(rates.sum(axis=1))
    balance[0] = 1
    present = np.linalg.solve(balance, np.eye(states)[0])
    queue = dq.Queue(Batch(dq.Poisson(rate), SIZES), M(1), servers)
    in_line = present @ np.maximum(np.arange(states) - servers, 0)
    assert dq.wait(queue).mean == pytest.approx(in_line / queue.arrival_rate)


def test_geometric_batches_wait_as_their_renewal_process_does():
    sizes = np.arange(1, 90)
    queue = dq.Queue(Batch(dq.Poisson(1), dq.Discrete(sizes, 0.4 * 0.6 ** (sizes - 1))), M(1), 3)
    wait, true = dq.wait(queue, "batches"), dq.wait(queue, "takacs")
    t = [0, 0.1, 3, 40, 100]
    assert wait.sf(t) == pytest.approx(true.sf(t), rel=1e-7, abs=0)


def test_batches_with_general_service():
    arrivals = Batch(dq.Poisson(0.2), SIZES)
    general, chain = (
        exact.batches(dq.Queue(arrivals, law)) for law in (dq.Weibull(1, scv=1 + 1e-9), M(1))
    )
    assert [general.mean, general.p_wait, general.moment(3)] == pytest.approx(
        [chain.mean, chain.p_wait, chain.moment(3)]
    )
    queue = dq.Queue(arrivals, dq.Discrete([0, 2], [0.5, 0.5]))
    wait, waits = exact.batches(queue), waits_of(queue)
    assert wait.p_wait == pytest.approx((waits > 1e-6).mean(), abs=0.006)
    assert (wait.mean, wait.moment(2)) == pytest.approx((waits.mean(), (waits**2).mean()), rel=0.06)


def classes(discipline):
    service = dq.Mixture(np.array([6, 4, 6, 5]) / 21, [M(1 / 6)] * 4)
    return dq.Queue(dq.Poisson(21), service, 5, discipline=discipline)


def test_priorities_on_several_servers():
    waits = dq.sojourn(classes("priority"))["mean_wait"].to_list()
    assert waits == pytest.approx([0.015743, 0.023615, 0.040483, 0.089961], abs=1e-6)
    assert dq.wait(classes("priority")).mean == pytest.approx(dq.wait(classes("fcfs")).mean)


def test_preemptive_priorities_on_several_servers():
    queue = classes("preemptive-priority")
    run, by_class = dq.trace(queue, 400_000, rng=1), dq.sojourn(queue)["mean_wait"].to_numpy()
    seen = run.group_by("class").mean().sort("class")["wait"].to_numpy()
    assert by_class == pytest.approx(seen, rel=0.05, abs=3e-5)
    assert dq.wait(queue).p_wait == pytest.approx((run["wait"] > 1e-9).mean(), abs=0.005)
    sizes, weights = np.polynomial.laguerre.laggauss(100)
    by_size = dq.sojourn(queue, sizes / 6)["mean_wait"].to_numpy().reshape(4, -1)
    assert by_size @ weights == pytest.approx(by_class, rel=1e-6)


@pytest.mark.parametrize("discipline", ["ps", "plcfs", "las", dq.RoundRobin(0.5)])
@pytest.mark.parametrize("gap", [dq.Deterministic(1.5), dq.Gamma(1.5, scv=2)])
def test_a_blind_order_keeps_the_mean_of_gim1(gap, discipline):
    queue = dq.Queue(gap, M(1), discipline=discipline)
    wait = dq.wait(queue)
    assert wait.exact
    assert wait.mean == pytest.approx(dq.wait(dq.Queue(gap, M(1))).mean)
    assert wait.p_wait == pytest.approx((waits_of(queue) > 1e-7).mean(), abs=0.005)


@pytest.mark.parametrize("discipline", ["ps", "plcfs", "las", dq.RoundRobin(0.5)])
def test_blind_orders_meet_the_formulas_of_mg1(discipline):
    queue = dq.Queue(dq.Poisson(0.7), M(1), discipline=discipline)
    assert dq.wait(queue, "blind-order").p_wait == pytest.approx(dq.wait(queue).p_wait, abs=1e-5)


@pytest.mark.parametrize("discipline", ["ps", "plcfs"])
def test_blind_orders_on_several_servers(discipline):
    queue = dq.Queue(dq.Poisson(3), M(1), 4, discipline=discipline)
    wait, waits = dq.wait(queue), waits_of(queue)
    assert wait.mean == pytest.approx(dq.erlang_c(4, 3))
    assert wait.p_wait == pytest.approx((waits > 1e-7).mean(), abs=0.008)


@pytest.mark.parametrize(
    "service",
    [
        dq.HyperExponential([0.75, 0.25], [0, 4]),
        dq.Mixture([0.75, 0.25], [dq.Deterministic(0), M(4)]),
        dq.Mixture([0.75, 0.25], [dq.Discrete([0], [1]), M(4)]),
    ],
)
def test_service_that_is_zero_or_exponential(service):
    assert (service.mean, service.scv, service.cdf(0)) == pytest.approx((1, 7, 0.75))
    assert service.ppf([0.5, 0.75, 0.875]) == pytest.approx([0, 0, 4 * math.log(2)])
    queue = dq.Queue(dq.Poisson(8), service, 10)
    wait = dq.wait(queue)
    assert wait.exact
    assert wait.sf([0, 3]) == pytest.approx(dq.erlang_c(10, 8) * np.exp([0, -1.5]))
    run = dq.simulate(queue, customers=10**6, rng=1).row(0, named=True)
    assert run["estimate"] == pytest.approx(wait.mean, rel=0.1)
    leaving = dq.wait(dq.Queue(dq.Poisson(8), service, 10, patience=M(2))).p_abandon
    assert leaving == pytest.approx(
        dq.wait(dq.Queue(dq.Poisson(2), M(4), 10, patience=M(2))).p_abandon
    )


@pytest.mark.parametrize(
    ("gap", "otherwise"),
    [(dq.Uniform(0, 2.5), M(4)), (dq.Erlang(1.25, phases=3), dq.Erlang(4, phases=2))],
)
def test_zero_service_with_other_laws_meets_the_lattice(gap, otherwise):
    queue = dq.Queue(gap, dq.Mixture([0.75, 0.25], [dq.Deterministic(0), otherwise]))
    wait, true = dq.wait(queue, "thinned"), dq.wait(queue, "lattice")
    assert [wait.mean, *wait.sf([0, 9])] == pytest.approx([true.mean, *true.sf([0, 9])], rel=1e-5)


def test_service_cannot_be_zero_throughout():
    with pytest.raises(dq.InputError, match="mean 0"):
        dq.Queue(dq.Poisson(1), dq.Deterministic(0))
    with pytest.raises(dq.InputError, match="mean"):
        dq.HyperExponential([1, 0], [0, 1])


@settings(max_examples=50)
@given(st.integers(1, 999), st.integers(1, 200))
def test_constant_flows_at_full_load_never_wait(hundredths, servers):
    gap, service = hundredths / 100, hundredths * servers / 100
    wait = dq.wait(dq.Queue(dq.Deterministic(gap), dq.Deterministic(service), servers))
    assert (wait.mean, wait.p_wait, wait.exact) == (0, 0, True)
    for unstable in (dq.Deterministic(service * (1 + 1e-9)), dq.Uniform(0, 2 * service)):
        with pytest.raises(dq.UnstableError, match=f"at least {servers + 1} "):
            dq.wait(dq.Queue(dq.Deterministic(gap), unstable, servers))


@pytest.mark.parametrize("servers", [1, 5])
def test_every_verb_takes_constant_flows_at_full_load(servers):
    queue = dq.Queue(dq.Deterministic(6), dq.Deterministic(6 * servers), servers)
    assert set(dq.bounds(queue, at=[1])["upper"]) == {0}
    assert set(dq.compare(queue, customers=10**4, rng=1)["value"].drop_nulls()) == {0}
    assert dq.required_servers(queue, p_wait=0.01) == servers


def test_a_long_sample_of_patience_takes_little_memory():
    size = 200_000
    sample = dq.Empirical(M(2).ppf((np.arange(size) + 0.5) / size))
    tracemalloc.start()
    wait = dq.wait(dq.Queue(dq.Poisson(10), M(1), 10, patience=sample))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    true = dq.wait(dq.Queue(dq.Poisson(10), M(1), 10, patience=M(2)))
    assert peak < 150 * size
    assert (wait.mean, wait.p_abandon) == pytest.approx((true.mean, true.p_abandon), rel=1e-5)


def test_moments_with_a_constant_patience():
    # In M/M/1 at load 1, V is uniform up to the patience, and then exponential.
    queue = dq.Queue(dq.Poisson(1), M(1), patience=dq.Deterministic(3))
    assert exact.abandonment(queue).moment(2) == pytest.approx((27 / 3 + 9) / 5)


def test_batches_need_only_two_moments_of_service():
    """A pair is one job with mean 0.4 and second moment 0.32, and half also wait for the other."""
    pairs = dq.processes.Batch(dq.Poisson(2), 2)
    wait = dq.wait(dq.Queue(pairs, dq.Moments(0.2, scv=2)))
    assert (wait.mean, wait.p_wait) == pytest.approx((2 * 0.32 / (2 * 0.2) + 0.1, 0.8 + 0.2 / 2))
