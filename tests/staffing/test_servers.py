import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import diffq as dq
from diffq.staffing._servers import required_servers

CALLS = dq.Queue(dq.Poisson(10), dq.Exponential(1))


@given(st.floats(0.01, 3000), st.floats(0.05, 0.99), st.floats(0, 1), st.floats(1e-3, 10))
def test_matches_a_scan_of_erlang_c(load, level, within, mean_wait):
    def enough(m):
        c = dq.erlang_c(m, load)
        return 1 - c * math.exp(-(m - load) * within) >= level and c / (m - load) <= mean_wait

    queue = dq.Queue(dq.Poisson(load), dq.Exponential(1))
    found = required_servers(queue, mean_wait=mean_wait, service_level=level, within=within)
    assert found == next(filter(enough, itertools.count(math.floor(load) + 1)))


def test_a_service_level_passes_over_a_method_without_a_distribution():
    queue = dq.Queue(dq.Poisson(0.1), dq.LogNormal(1, scv=2))
    assert required_servers(queue, service_level=0.8, within=0) == 1
    assert required_servers(queue, service_level=0.95, within=0) == 2


def test_the_method_is_used():
    assert required_servers(CALLS, p_wait=0.21) == 14  # Erlang C: 0.285 on 13, 0.174 on 14
    with pytest.warns(dq.AccuracyWarning, match="outside its ground"):
        assert required_servers(CALLS, p_wait=0.21, method="kingman") == 48  # p_wait is 10 / m


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"within": 20},
        {"service_level": 0.8},
        {"service_level": 80, "within": 20},
        {"mean_wait": -1},
        {"p_wait": math.nan},
        {"p_wait": 0.1, "method": "daley"},
        {"p_wait": 1e-9, "method": "kingman"},
    ],
)
def test_bad_targets(options):
    with pytest.raises(dq.InputError):
        required_servers(CALLS, **options)


def test_a_target_on_the_time_in_the_system():
    """M/M/50 at 0.8 has a 99% point of 4.615, and service alone of log 100."""
    queue = dq.Queue(dq.Poisson(40), dq.Exponential(1))
    assert dq.required_servers(queue, service_level="99%", sojourn_within=4.616) == 50
    assert dq.required_servers(queue, service_level="99%", sojourn_within=4.614) == 51
    assert dq.required_servers(queue, mean_sojourn=1 + dq.erlang_c(45, 40) / 5 + 1e-9) == 45
    with pytest.raises(dq.InputError, match=r"at most 98\.17% finish by then, and 99% need 4\.605"):
        dq.required_servers(queue, service_level=0.99, sojourn_within=4)
    with pytest.raises(dq.InputError, match="service alone takes 1 on average"):
        dq.required_servers(queue, mean_sojourn=1)


def test_those_who_abandon_miss_a_target_on_the_time_in_the_system():
    queue = dq.Queue(dq.Poisson(10), dq.Exponential(1), patience=dq.Exponential(0.1))
    quick = dq.required_servers(queue, service_level=0.95, sojourn_within=1e3)
    assert quick == dq.required_servers(queue, p_abandon=0.05)


def test_details_give_the_method_and_the_range():
    queue = dq.Queue(dq.Poisson(50), dq.Moments(1, scv=9))
    row = dq.required_servers(queue, mean_wait=0.02, details=True).row(0, named=True)
    assert row["method"] == "calibrated"
    assert row["servers_low"] <= row["servers"] <= row["servers_high"] <= row["servers_low"] + 4
    for law in (dq.Gamma(1, scv=9), dq.LogNormal(1, scv=9)):
        known = dq.required_servers(
            dq.Queue(dq.Poisson(50), law), mean_wait=0.02, method="calibrated"
        )
        assert row["servers_low"] <= known <= row["servers_high"]


@pytest.mark.parametrize(
    ("targets", "rate"),
    [
        ({"mean_wait": 4}, 0.8),
        ({"p_wait": "30%", "mean_wait": 4}, 0.3),
        ({"mean_sojourn": 10}, 0.9),
        ({"service_level": 0.99, "sojourn_within": 20}, 1 - math.log(100) / 20),
    ],
)
def test_the_most_traffic_on_mm1(targets, rate):
    overloaded = dq.Queue(dq.Poisson(7), dq.Exponential(1))
    assert dq.max_arrival_rate(overloaded, **targets) == pytest.approx(rate, rel=1e-6)


def test_the_most_traffic_with_losses():
    queue = dq.Queue(dq.Poisson(1), dq.LogNormal(2, scv=3), 10, capacity=10)
    assert dq.erlang_b(10, 2 * dq.max_arrival_rate(queue, p_block=0.4)) == pytest.approx(0.4)
    assert dq.max_arrival_rate(queue, mean_wait=1) == math.inf


def test_the_most_traffic_inverts_required_servers():
    service, targets = dq.Moments(3, scv=2), {"service_level": 0.95, "within": 0.5}
    rate = dq.max_arrival_rate(dq.Queue(dq.Moments(1, scv=1.5), service, 20), **targets)
    queues = (dq.Queue(dq.Moments(1 / (rate * more), scv=1.5), service) for more in (1, 1.001))
    assert [dq.required_servers(queue, **targets) for queue in queues] == [20, 21]


@pytest.mark.filterwarnings("ignore::diffq.AccuracyWarning")
@pytest.mark.parametrize("target", ["mean_wait", "mean_sojourn"])
def test_an_infinite_mean_meets_no_target(target):
    # With k spare servers the mean is finite only if service has a moment of order 1 + 1 / k.
    queue = dq.Queue(dq.Poisson(3), dq.Pareto(1, shape=1.5))
    assert dq.required_servers(queue, **{target: 5}) == 6


def test_the_range_of_a_proven_rate_holds_the_true_one():
    queue = dq.Queue(dq.Poisson(1), dq.Gamma(1, scv=2), servers=9)
    row = dq.max_arrival_rate(queue, mean_wait=1, method="bound", details=True)
    truth = dq.max_arrival_rate(queue, mean_wait=1)
    assert row["arrival_rate_low"][0] < truth < row["arrival_rate_high"][0] <= 9


def test_endless_servers_are_not_told_to_add_a_target():
    queue = dq.Queue(dq.Poisson(1), dq.Exponential(1), servers=float("inf"))
    with pytest.raises(dq.InputError, match="a finite number of servers"):
        dq.max_arrival_rate(queue, service_level=0.8, within=1, details=True)
