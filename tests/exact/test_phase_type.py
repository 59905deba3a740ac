import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

import diffq as dq

H2 = dq.HyperExponential([0.9, 0.1], [0.5, 5.5])
LOOP = dq.PhaseType([0.3, 0.7], [[-3, 2], [1, -1.5]])
MMPP = dq.MMPP([[-0.1, 0.1], [0.4, -0.4]], [0.5, 3])
MAP = dq.MAP([[-3, 1, 0], [0, -1, 0.2], [0.5, 0, -2]], [[1.5, 0, 0.5], [0, 0.7, 0.1], [0, 1.5, 0]])


def loaded(arrivals, service, servers, utilization):
    queue = dq.Queue(arrivals, service, servers)
    return dq.Queue(arrivals, service.scaled(utilization / queue.utilization), servers)


@pytest.mark.parametrize("gap", [H2, LOOP, dq.Gamma(1, scv=1 / 3), dq.Weibull(1, scv=1)])
@pytest.mark.parametrize(("servers", "utilization"), [(1, 0.9999), (7, 0.8), (200, 0.4)])
def test_exponential_service_meets_takacs(gap, servers, utilization):
    queue = loaded(gap, dq.Exponential(1), servers, utilization)
    ours, theirs = dq.wait(queue, "phase-type"), dq.wait(queue, "takacs")
    times = np.array([0, 0.1, 20]) * theirs.mean / theirs.p_wait
    assert ours.mean == pytest.approx(theirs.mean, rel=1e-6, abs=0)
    assert ours.sf(times) == pytest.approx(theirs.sf(times), rel=1e-6, abs=0)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.floats(0.05, 50), st.floats(0.01, 0.999), st.sampled_from([1e-9, 1, 1e9]))
def test_one_server_meets_pollaczek_khinchine(scv, rho, unit):
    service = dq.fit(dq.Moments(rho * unit, scv=scv), "erlang-mixture")
    wait = dq.wait(dq.Queue(dq.Poisson(1 / unit), service), "phase-type")
    assert wait.mean / unit == pytest.approx(rho**2 * (1 + scv) / (2 - 2 * rho), rel=1e-8)
    assert wait.p_wait == pytest.approx(rho, rel=1e-8)


@pytest.mark.parametrize(
    "queue",
    [
        loaded(MMPP, dq.Erlang(1, phases=3), 4, 0.7),
        loaded(MAP, LOOP, 3, 0.8),
        loaded(dq.Erlang(1, phases=2), H2, 20, 0.85),
    ],
)
def test_meets_the_simulator(queue):
    wait = dq.wait(queue)
    assert (wait.method, wait.exact) == ("phase-type", True)
    frame = dq.simulate(queue, customers=3e6, at=[3 * wait.mean], rng=1, threads=1)
    truths = {"mean_wait": wait.mean, "p_wait": wait.p_wait, "wait_tail": wait.sf(3 * wait.mean)}
    for metric, truth in truths.items():
        estimate, error = frame.filter(metric=metric).select("estimate", "std_error").row(0)
        assert abs(estimate - truth) < min(4 * error, 0.08 * truth)


def test_threads_do_not_change_a_markovian_run():
    queue = loaded(MAP, H2, 3, 0.8)
    one, two = (dq.simulate(queue, customers=1e5, rng=1, threads=n) for n in (1, 2))
    assert one.equals(two)


def test_a_hundred_servers_have_a_whole_law_that_pickles():
    wait = pickle.loads(pickle.dumps(dq.wait(loaded(H2, H2, 100, 0.95))))
    assert wait.method == "phase-type"
    times = np.linspace(0, wait.ppf(1 - 1e-10), 2001)
    assert integrate.simpson(wait.sf(times), x=times) == pytest.approx(wait.mean, rel=1e-5)
    assert wait.sf(1e300) == 0


@pytest.mark.parametrize(
    ("queue", "reason"),
    [
        (loaded(H2, H2, 10**7, 0.9), "too many states"),
        (loaded(H2, dq.Erlang(1, phases=10**9), 2, 0.9), "too many states"),
        (loaded(H2, dq.Gamma(1, scv=0.4), 2, 0.9), "phase-type service"),
        (loaded(dq.Uniform(0, 1), H2, 2, 0.9), "Markovian arrivals"),
        (loaded(dq.Moments(1, scv=0.5), H2, 2, 0.9), "only moments"),
    ],
)
def test_says_why_not(queue, reason):
    with pytest.raises(dq.InputError, match=reason):
        dq.wait(queue, "phase-type")


@pytest.mark.parametrize(
    ("gap_phases", "service_phases", "most"),
    [(2, 1, 2496), (1, 2, 208), (2, 2, 122), (2, 3, 17), (1, 4, 10), (4, 4, 6), (1, 10, 3)],
)
def test_the_most_servers_are_those_in_the_docs(gap_phases, service_phases, most):
    laws = dq.Erlang(1, phases=gap_phases), dq.Erlang(0.5, phases=service_phases)
    applies = [
        dq.methods(dq.Queue(*laws, servers)).filter(method="phase-type")["applies"].item()
        for servers in (most, most + 1)
    ]
    assert applies == [True, False]
