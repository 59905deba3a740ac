import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import diffq as dq
from diffq import exact
from diffq.classical import busy_period, number_present

M = dq.Exponential
SERVICES = [
    dq.Deterministic(0.8),
    dq.Uniform(0.1, 1.5),
    dq.Gamma(0.8, scv=4),
    dq.Mixture([0.5, 0.5], [dq.Deterministic(0.6), M(1)]),
]
TRACED = [
    dq.Queue(M(1), M(2.4), 3),
    dq.Queue(M(1), dq.Uniform(0.1, 1.3)),
    dq.Queue(M(1), dq.LogNormal(2, scv=2), math.inf),
    dq.Queue(dq.Deterministic(1), M(0.7)),
    dq.Queue(dq.Gamma(1, scv=2), M(0.6)),
]


def path(queue, customers=200_000):
    """The times of the events in a trace, their steps, and the number present after each."""
    trace = dq.trace(queue, customers, rng=1)
    times = np.concatenate([trace["arrival"], trace["departure"]])
    order = np.argsort(times, kind="stable")
    steps = np.repeat([1, -1], customers)[order]
    return times[order], steps, np.cumsum(steps)


def assert_near(exact, values, weights=None):
    """Within 4.5 standard errors of 40 batch means."""
    weights = np.ones(len(values)) if weights is None else weights
    batches = zip(np.array_split(values, 40), np.array_split(weights, 40), strict=True)
    means = [np.average(x, weights=w) for x, w in batches]
    assert np.mean(means) == pytest.approx(exact, abs=4.5 * stats.sem(means))


@pytest.mark.parametrize("queue", TRACED)
def test_three_views_against_a_trace(queue):
    times, steps, present = path(queue)
    for n in (0, 1, 3):
        assert_near(number_present(queue).pmf(n), present[:-1] == n, np.diff(times))
        assert_near(number_present(queue, "arrivals").pmf(n), present[steps > 0] - 1 == n)
        assert_near(number_present(queue, "departures").pmf(n), present[steps < 0] == n)


@pytest.mark.parametrize("queue", TRACED)
def test_busy_and_idle_periods_against_a_trace(queue):
    times, steps, present = path(queue)
    starts, ends = (steps > 0) & (present == 1), present == 0
    period = busy_period(queue)
    assert_near(period.mean, times[ends] - times[starts])
    assert_near(period.mean_idle, times[starts][1:] - times[ends][:-1])
    assert_near(period.mean_customers, np.diff(np.flatnonzero(starts)) / 2)


@pytest.mark.parametrize("service", [M(0.7), dq.Gamma(0.7, scv=3), dq.Deterministic(0.7)])
def test_law_of_the_busy_period_against_a_trace(service):
    queue = dq.Queue(M(1.1), service)
    times, steps, present = path(queue)
    lengths = times[present == 0] - times[(steps > 0) & (present == 1)]
    period = busy_period(queue)
    assert_near(period.var, (lengths - period.mean) ** 2)
    assert_near(period.laplace(0.4), np.exp(-0.4 * lengths))
    for t in (0.75, 3, 12):
        assert_near(period.sf(t), lengths > t)
    assert period.sf([0, 1e9]) == pytest.approx([1, 0], abs=1e-11)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    servers=st.integers(1, 60),
    room=st.integers(0, 40),
    utilization=st.sampled_from([0.3, 0.9, 1.0, 1.5, 20.0]),
    patience=st.sampled_from([None, M(0.5), M(30)]),
)
def test_wait_agrees_at_any_utilization(servers, room, utilization, patience):
    rate = servers * utilization / 2
    queue = dq.Queue(dq.Poisson(rate), M(2), servers, capacity=servers + room, patience=patience)
    wait, law = dq.wait(queue), number_present(queue)
    waiting = law.probabilities @ np.maximum(np.arange(servers + room + 1) - servers, 0)
    assert wait.exact
    assert wait.p_block == pytest.approx(law.pmf(servers + room), rel=1e-8)
    assert wait.mean == pytest.approx(waiting / (rate * (1 - wait.p_block)), rel=1e-8)
    assert wait.p_wait == pytest.approx(
        number_present(queue, "departures").sf(servers - 1), rel=1e-8
    )


@pytest.mark.parametrize("load", [2, 5, 50])
@pytest.mark.parametrize("service", [dq.Pareto(1, shape=1.5), dq.Moments(1, scv=3)])
def test_loss_and_infinite_server_systems_need_only_the_mean(load, service):
    poisson = stats.poisson(load)
    loss = dq.Queue(dq.Poisson(load), service, 5, capacity=5)
    assert number_present(loss).probabilities == pytest.approx(
        poisson.pmf(range(6)) / poisson.cdf(5)
    )
    assert dq.wait(loss).p_block == pytest.approx(poisson.pmf(5) / poisson.cdf(5))
    assert (dq.wait(loss).mean, dq.wait(loss).exact) == (0, True)
    endless = dq.Queue(dq.Poisson(load), service, math.inf)
    assert number_present(endless).sf(range(70)) == pytest.approx(
        poisson.sf(range(70)), rel=1e-9, abs=0
    )
    assert (dq.wait(endless).p_wait, dq.wait(endless).exact) == (0, True)
    assert busy_period(endless).mean == pytest.approx(math.expm1(load) / load)


@pytest.mark.parametrize("service", [*SERVICES, dq.LogNormal(0.8, scv=1), dq.Deterministic(0.999)])
def test_mg1_table_has_the_moments_and_transform_of_pollaczek_khinchine(service):
    law = number_present(dq.Queue(M(1), service))
    n, p = np.arange(law.probabilities.size), law.probabilities
    assert p @ n == pytest.approx(law.mean, rel=1e-7)
    assert p @ (n - law.mean) ** 2 == pytest.approx(law.var, rel=1e-5)
    z, transform = 0.9, service.laplace(0.1)
    assert p @ z**n == pytest.approx(
        (1 - service.mean) * (1 - z) * transform / (transform - z), rel=1e-9
    )


def test_a_heavy_tail_says_what_its_table_leaves_out():
    law = number_present(dq.Queue(M(1), dq.Pareto(0.5, shape=1.5)))
    assert law.mean == math.inf
    # N arrive during a sojourn, so P(N > n) ~ P(W > n) ~ E max(S − n, 0) / (1 − ρ).
    assert law.sf(60_000) == pytest.approx(
        2 * dq.Pareto(0.5, shape=1.5).stop_loss(60_000), rel=0.01
    )
    for beyond in (lambda: law.sf(10**6), lambda: law.ppf(0.9999)):
        with pytest.raises(dq.InputError, match="table"):
            beyond()


@pytest.mark.parametrize("rate", [0.2, 1, 3, 500])
@pytest.mark.parametrize("capacity", [2, 7, 300])
def test_mg1k_with_all_but_exponential_service_is_mm1k(rate, capacity):
    general = dq.Queue(dq.Poisson(rate), dq.Gamma(1, scv=1 + 1e-9), capacity=capacity)
    markov = dq.Queue(dq.Poisson(rate), M(1), capacity=capacity)
    expected = number_present(markov).probabilities
    assert number_present(general).probabilities == pytest.approx(expected, rel=1e-5, abs=1e-30)


@pytest.mark.parametrize("service", SERVICES)
def test_mg1k_serves_what_it_admits(service):
    law = number_present(dq.Queue(M(0.5), service, capacity=4))
    assert law.sf(0) == pytest.approx(1.6 * law.cdf(3), rel=1e-10)


def test_sharing_needs_only_the_mean():
    law = number_present(dq.Queue(M(1), dq.Gamma(0.6, scv=5), discipline="ps"))
    assert law.pmf([-1, 0, 0.5, 3]) == pytest.approx([0, 0.4, 0, 0.4 * 0.6**3])


@pytest.mark.parametrize(
    ("queue", "reason"),
    [
        (dq.Queue(M(1), M(0.5), discipline="srpt"), "srpt"),
        (dq.Queue(M(1), dq.Uniform(0, 1), 2), "phase-type service"),
        (dq.Queue(M(1), M(1), patience=dq.Uniform(0, 1)), "exponential patience"),
        (dq.Queue(dq.Uniform(0, 2), M(0.5), capacity=3), "capacity"),
        (dq.Queue(dq.Uniform(0, 2), dq.Erlang(1, phases=2), 2), "Markovian arrivals"),
        (dq.Queue(M(1), M(1)), "without limit"),
        (dq.Queue(M(1), M(1 - 1e-9)), "limit"),
    ],
)
def test_refuses_what_it_cannot_solve(queue, reason):
    with pytest.raises(dq.InputError, match=reason):
        number_present(queue)


@pytest.mark.parametrize(("servers", "load"), [(1, 0.7), (3, 0.2), (5, 4.5), (200, 150)])
def test_the_two_ways_to_gim_agree(servers, load):
    gap = dq.HyperExponential([0.9, 0.1], [0.5, 5.5]).scaled(1 / load)
    queue = dq.Queue(gap, M(1), servers)
    n = np.arange(2 * servers + 9)
    levels = exact.PhaseChain(queue).levels(10**6)
    for seen_by, weights in zip(("time", "arrivals"), levels, strict=True):
        expected = weights[n] / weights.sum()
        assert number_present(queue, seen_by).pmf(n) == pytest.approx(expected, rel=1e-7, abs=1e-11)


@pytest.mark.parametrize(
    "queue",
    [
        dq.Queue(dq.Deterministic(0.3), M(1), 4),
        dq.Queue(dq.Pareto(0.3, shape=1.5), M(1), 6),
        dq.Queue(dq.Poisson(4), dq.Deterministic(1), 5),
        dq.Queue(dq.Poisson(950), dq.Deterministic(1), 1000),
        dq.Queue(dq.MMPP([[-1, 1], [1, -1]], [1, 4]), dq.Erlang(1, phases=2), 3),
        dq.Queue(dq.processes.Batch(dq.Poisson(1), 3), M(1), 4),
    ],
)
def test_several_servers_meet_little_and_the_chance_of_waiting(queue):
    wait, law, m = dq.wait(queue), number_present(queue), queue.servers
    assert law.mean == pytest.approx(queue.arrival_rate * wait.mean + queue.load)
    assert law.sf(np.arange(m)).sum() == pytest.approx(queue.load)
    assert number_present(queue, "arrivals").sf(m - 1) == pytest.approx(wait.p_wait, rel=1e-5)


def test_constant_flows_hold_the_integers_around_the_load():
    def law(service, seen_by):
        queue = dq.Queue(dq.Deterministic(0.1), dq.Deterministic(service), 3)
        return number_present(queue, seen_by).pmf([2, 3])

    assert law(0.225, "time") == pytest.approx([0.75, 0.25])
    assert law(0.3, "time") == pytest.approx([0, 1])
    assert law(0.3, "arrivals") == pytest.approx([1, 0])


def test_the_mean_from_two_moments():
    law = number_present(dq.Queue(dq.Poisson(0.8), dq.Moments(1, scv=2)))
    assert (law.mean, law.pmf(0), law.exact) == pytest.approx((0.8 + 0.64 * 3 / 0.4, 0.2, False))
    queue = dq.Queue(dq.Moments(0.25, scv=1.5), dq.Moments(1, scv=2), 5)
    law = number_present(queue)
    assert law.mean == pytest.approx(4 * (dq.wait(queue).mean + 1))
    with pytest.raises(dq.InputError, match="only the mean"):
        law.sf(3)


def test_shares_may_be_percentages():
    law = dq.classical.number_present(dq.Queue(dq.Poisson(0.5), dq.Exponential(1)))
    assert law.ppf("99%") == 6  # 1 - 0.5 ** 7 is the first above 0.99
    assert dq.Coxian(["30%"], [1, 2]).mean == pytest.approx(1.6)
    sender = dq.classical.go_back_n(0.1, window=4, p_error="20%")
    assert sender.service.mean == pytest.approx(2)
