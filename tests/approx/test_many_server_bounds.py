import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import diffq as dq
from diffq.analysis import proven
from diffq.approx._bounds._envelope import greatest_sf, least_sf
from diffq.approx._bounds._leave_one_out import young_residual
from diffq.processes import MAP, MMPP

TIMES = np.array([0, 0.3, 2, 11])
SPARE = 3000, 6000
H2 = dq.HyperExponential([0.9, 0.1], [0.5, 5.5])


def limits(queue, method, metric, at=()):
    return dq.bounds(queue, at=at).filter(method=method, metric=metric).row(0)[-2:]


def from_moments(queue):
    gap, service = (dq.Moments(law.mean, scv=law.scv) for law in (queue.gap, queue.service))
    return replace(queue, arrivals=gap, service=service)


def assert_holds(queue, truth):
    figures = {name: getattr(truth, name) for name in ("p_wait", "p_block", "p_abandon")}
    figures["mean_wait"] = truth.mean
    figures["p_loss"] = 1 - (1 - truth.p_block) * (1 - truth.p_abandon)
    figures |= dict(zip(TIMES, truth.sf(TIMES), strict=True))
    for row in dq.bounds(queue, at=TIMES).rows():
        _, metric, at, lower, upper = row
        if metric != "decay_rate":
            value = figures[metric if at is None else at]
            assert (lower or 0) <= value * (1 + 1e-6) + 1e-9, row
            assert upper is None or value <= upper * (1 + 1e-6) + 1e-9, row


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    servers=st.sampled_from([1, 2, 3, 8]),
    rho=st.floats(0.05, 0.98),
    gap=st.sampled_from([dq.Exponential(1), dq.Erlang(1, phases=3), H2]),
    service=st.sampled_from([dq.Exponential(1), dq.Erlang(1, phases=2), H2]),
)
def test_every_row_holds_an_exact_solution_and_so_do_those_from_moments(servers, rho, gap, service):
    queue = dq.Queue(gap.scaled(1 / (rho * servers)), service, servers)
    truth = dq.wait(queue)
    assert truth.exact
    assert_holds(queue, truth)
    assert_holds(from_moments(queue), truth)


@pytest.mark.parametrize("servers", [1, 3])
@pytest.mark.parametrize("service", [dq.Exponential(1), dq.Erlang(1, phases=2)])
@pytest.mark.parametrize(
    "arrivals",
    [
        MMPP([[-0.1, 0.1], [0.4, -0.4]], [0, 3]),
        # A cycle, which looks different backwards, with a phase that no arrival leaves behind.
        MAP([[-9, 0, 0], [0, -0.4, 0.2], [0, 0, -3]], [[8, 1, 0], [0, 0.2, 0], [3, 0, 0]]),
    ],
)
def test_every_row_holds_for_a_map(arrivals, service, servers):
    queue = dq.Queue(arrivals.scaled(arrivals.rate / (0.8 * servers)), service, servers)
    truth = dq.wait(queue, "phase-type")
    assert_holds(queue, truth)
    near, far = dq.bounds(queue, at=[200, 201]).filter(method="combined")["upper"][-2:]
    assert far / near == pytest.approx(truth.sf(201) / truth.sf(200), rel=1e-4)


@pytest.mark.parametrize(("servers", "load"), [(1, 0.3), (2, 1.5), (10, 7), (10**6, 999_000)])
def test_leave_one_out_is_the_wait_of_mmm_given_that_there_is_one(servers, load):
    queue = dq.Queue(dq.Poisson(load), dq.Exponential(1), servers)
    assert limits(queue, "leave-one-out", "mean_wait")[1] == pytest.approx(1 / (servers - load))


@pytest.mark.parametrize(
    ("service", "expected"),
    [
        (H2, 3.25),  # the older a job, the more is left: the mean of all residuals
        (dq.Uniform(0, 2), 1),  # a new job has the most left
        (dq.Discrete([0, 4], [0.75, 0.25]), 4),  # the worst law with its two moments
        (dq.Moments(1, scv=3), 4),
    ],
)
def test_young_residual(service, expected):
    assert expected <= young_residual(service) <= 1.01 * expected


def test_fast_server_has_the_moments_of_mm1():
    """E Wⁿ = ρ n! / (1 − ρ)ⁿ, so no bound by Markov's inequality is below the one from these."""
    best = min(0.9 * math.factorial(n) / 10**n for n in range(1, 17))
    queue = dq.Queue(dq.Poisson(0.9), dq.Exponential(1))
    assert best <= limits(queue, "fast-server", "wait_tail", at=100)[1] <= 3 * best


def test_fast_server_is_tight_in_heavy_traffic():
    queue = dq.Queue(dq.Gamma(1 / 4.9995, scv=3), dq.LogNormal(1, scv=2), 5)
    assert limits(queue, "fast-server", "mean_wait") == pytest.approx([5000, 5000], rel=5e-3)


@pytest.mark.parametrize("service", [dq.Moments(1, scv=7), dq.Pareto(1, shape=1.5)])
def test_p_wait_of_mgm_from_the_load_alone(service):
    """The least share of arrivals that can see 5 idle servers on average, summed term by term."""
    mass, idle = stats.poisson.pmf(range(100), 95), np.arange(100, 0, -1)
    free = np.interp(5, np.cumsum(mass * idle), np.cumsum(mass))
    queue = dq.Queue(dq.Poisson(95), service, 100)
    expected = 1 - mass.sum(), 1 - free
    assert limits(queue, "infinite-server", "p_wait") == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("scv", [0.25, 4])
def test_p_wait_falls_as_fast_as_a_normal_tail_for_other_arrivals(scv):
    """Twice the spare servers make the logarithm of a normal tail four times as large."""
    near, far = (dq.Queue(dq.Gamma(1e-5, scv=scv), dq.Exponential(1), 10**5 + s) for s in SPARE)
    for known in (lambda queue: queue, from_moments):
        first, second = (limits(known(q), "infinite-server", "p_wait")[1] for q in (near, far))
        assert dq.wait(near).p_wait < first < 1e-3
        assert math.log(second) / math.log(first) == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("load", [3, 8])
@pytest.mark.parametrize(
    "losses",
    [
        {"capacity": 5},
        {"capacity": 9},
        {"patience": dq.Exponential(0.5)},
        {"patience": dq.Deterministic(2.5), "capacity": 12},
    ],
)
def test_every_row_holds_with_losses(load, losses):
    queue = dq.Queue(dq.Poisson(load), dq.Exponential(1), 5, **losses)
    truth, (least, most) = dq.wait(queue), proven(queue)
    assert_holds(queue, truth)
    assert dq.bounds(queue).filter(method="conservation")["lower"].item() == max(1 - 5 / load, 0)
    fewest, greatest = ((1 - side.p_block) * side.answered(TIMES) for side in (most, least))
    assert (fewest <= truth.service_level(TIMES) + 1e-12).all()
    assert (truth.service_level(TIMES) <= greatest).all()


def test_the_time_in_the_system_of_mm1_is_held_and_no_law_stands_in_for_moments():
    queue = dq.Queue(dq.Poisson(0.8), dq.Exponential(1))
    exact = np.exp(-0.2 * TIMES)
    least, most = (side.sojourn.sf(TIMES) for side in proven(queue))
    assert (least <= exact).all()
    assert (exact <= most).all()
    assert most == pytest.approx(least, rel=0.01)
    # One job in 101 can take 11 with this mean and variance, where a gamma law has one in 60,000.
    idle = dq.Queue(dq.Poisson(0.01), dq.Moments(1, scv=1), 20)
    assert proven(idle).most.sojourn.sf(np.array([11.0])) == pytest.approx(1 / 101)


def test_proven_says_what_it_does_not_cover():
    queue = dq.Queue(dq.Poisson(0.8), dq.Exponential(1))
    assert proven(replace(queue, discipline="lcfs")).most.sf is None
    with pytest.raises(dq.InputError, match="first come"):
        proven(replace(queue, discipline="srpt"))


@pytest.mark.parametrize("service", [dq.Moments(1, scv=9), dq.Pareto(1, shape=1.5)])
def test_servers_that_are_proven_to_suffice_whatever_the_law(service, caplog):
    caplog.set_level("INFO", "diffq")
    assert (
        dq.required_servers(dq.Queue(dq.Poisson(100), service), p_wait=0.05, method="bound") == 122
    )
    assert "118 are necessary" in caplog.text


@pytest.mark.parametrize(
    ("patience", "targets"),
    [
        (None, {"mean_wait": 0.05}),
        (None, {"service_level": 0.99, "within": 0.5}),
        (dq.Exponential(2), {"p_abandon": 0.01}),
    ],
)
def test_proven_servers_are_no_fewer_than_the_exact_answer(patience, targets):
    queue = dq.Queue(dq.Poisson(40), dq.Exponential(1), patience=patience)
    needed = dq.required_servers(queue, **targets)
    assert needed <= dq.required_servers(queue, **targets, method="bound") <= 1.2 * needed


def test_an_mmpp_needs_no_more_servers_than_its_peak_rate():
    queue = dq.Queue(MMPP([[-0.01, 0.01], [0.1, -0.1]], [1, 20]), dq.Exponential(1))
    servers = dq.required_servers(queue, p_wait=0.1, method="bound")
    assert servers == dq.required_servers(
        replace(queue, arrivals=dq.Poisson(20)), p_wait=0.1, method="bound"
    )
    staffed = replace(queue, servers=servers)
    assert_holds(staffed, dq.wait(staffed, "phase-type"))


def test_the_tails_from_moments_are_those_of_a_law_on_two_points():
    """Cantelli's inequality is sharp on both sides: these laws have mean 1 and variance 2."""
    known, t = dq.Moments(1, scv=2), np.array([0.5, 5.0])
    low, high = dq.Discrete([0.5, 5], [8 / 9, 1 / 9]), dq.Discrete([0, 3], [2 / 3, 1 / 3])
    assert (low.mean, low.var, high.mean, high.var) == pytest.approx((1, 2, 1, 2))
    assert least_sf(known, t) == pytest.approx([low.sf(0.5), 0])
    assert greatest_sf(known, t) == pytest.approx([1, low.sf(4.999)])
    assert least_sf(known, np.zeros(1)) == pytest.approx([high.sf(0)])


def test_a_target_that_no_bound_reaches_is_refused_for_that_reason():
    queue = dq.Queue(dq.Poisson(20), dq.Pareto(1, shape=1.5))
    with pytest.raises(dq.InputError, match="no bound proves"):
        dq.required_servers(queue, mean_wait=0.05, method="bound")
    # Even with endless servers, 28 or more are busy 5.2% of the time.
    assert 28 < dq.required_servers(queue, p_wait=0.05, method="bound") < 35


def test_the_mean_wait_with_a_patience_has_a_bound_above_erlang_a():
    queue = dq.Queue(dq.Poisson(9), dq.Exponential(1), 10, patience=dq.Exponential(0.5))
    upper = dq.bounds(queue).filter(method="combined", metric="mean_wait")["upper"].item()
    assert dq.wait(queue, "erlang-a").mean < upper <= 0.5
