import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diffq as dq
from diffq.networks import Network, Station, paths, simulate

pytestmark = pytest.mark.filterwarnings("error::diffq.errors.AccuracyWarning")
Exp = dq.Exponential


def close(frame, station, metric, truth, kind=None):
    rows = frame.filter(pl.col("station").eq_missing(station), metric=metric)
    if "class" in frame.columns:
        rows = rows.filter(pl.col("class").eq_missing(kind))
    (row,) = rows.to_dicts()
    assert abs(row["estimate"] - truth) <= 4 * row["std_error"] + 1e-9
    assert row["std_error"] <= 0.05 * truth


def single(service, rate, servers=1, discipline="fcfs"):
    return Network({"a": Station(service, servers, discipline=discipline)}, {"a": dq.Poisson(rate)})


def lu_kumar(slow=0.6):
    first, second = {"4": Exp(slow), "1": Exp(0.1)}, {"2": Exp(slow), "3": Exp(0.1)}
    route = [("a", "1"), ("b", "2"), ("b", "3"), ("a", "4")]
    return Network(
        {
            "a": Station(first, discipline="preemptive-priority"),
            "b": Station(second, discipline="preemptive-priority"),
        },
        {route[0]: dq.Poisson(1)},
        {route[i]: {route[i + 1]: 1} for i in range(3)},
    )


def rybko_stolyar():
    station = Station({"out": Exp(0.6), "in": Exp(0.1)}, discipline="priority")
    return Network(
        {"a": station, "b": station},
        {("a", "in"): dq.Poisson(1), ("b", "in"): dq.Poisson(1)},
        {("a", "in"): {("b", "out"): 1}, ("b", "in"): {("a", "out"): 1}},
    )


def test_jackson_network_with_feedback():
    network = Network(
        {"a": Station(Exp(0.3)), "b": Station(Exp(0.8))},
        {"a": dq.Poisson(1)},
        {"a": {"b": 0.5}, "b": {"a": 1}},
    )
    frame = simulate(network, customers=400_000, at=[2], quantiles=[0.9], rng=1)
    close(frame, "a", "mean_sojourn", 0.75)
    close(frame, "b", "mean_queue", 3.2)
    close(frame, "b", "p_wait", 0.8)
    close(frame, "b", "wait_tail", 0.8 * math.exp(-0.5))
    close(frame, "b", "wait_quantile", 4 * math.log(8))
    close(frame, "a", "utilization", 0.6)
    close(frame, None, "mean_sojourn", 5.5)


@pytest.mark.parametrize(
    ("discipline", "servers", "scv", "sojourn"),
    [
        ("fcfs", 1, 2, 2.5),
        ("ps", 1, 3, 2),
        ("plcfs", 1, 3, 2),
        ("ps", 2, 3, 4 / 3),
        ("plcfs", 2, 1, 4 / 3),
        ("fcfs", 2, 1, 4 / 3),
    ],
)
def test_disciplines(discipline, servers, scv, sojourn):
    network = single(dq.Gamma(1, scv=scv), servers / 2, servers, discipline)
    close(simulate(network, customers=300_000, rng=2), "a", "mean_sojourn", sojourn)


@pytest.mark.parametrize(
    ("discipline", "servers", "high", "low"),
    [
        ("priority", 1, 2 / 3, 4 / 3),
        ("preemptive-priority", 1, 1 / 3, 5 / 3),
        ("preemptive-priority", 2, 1 / 15, 3 / 5),
    ],
)
def test_priorities(discipline, servers, high, low):
    station = Station({"high": Exp(1), "low": Exp(1)}, servers, discipline=discipline)
    arrivals = {("a", kind): dq.Poisson(servers / 4) for kind in station.service}
    frame = simulate(Network({"a": station}, arrivals), customers=400_000, by_class=True, rng=3)
    close(frame, "a", "mean_wait", high, "high")
    close(frame, "a", "mean_wait", low, "low")


def repair_shop():
    stations = {"up": Station(dq.Gamma(2, scv=3), math.inf), "shop": Station(Exp(1))}
    return Network(stations, routing={"up": {"shop": 1}, "shop": {"up": 1}}, population={"up": 2})


def test_closed_network():
    frame = simulate(repair_shop(), customers=200_000, rng=4)
    close(frame, "shop", "utilization", 0.6)
    close(frame, "up", "p_wait", 0)
    close(frame, None, "mean_sojourn", 2 / 0.6)


def test_mixed_network():
    station = Station({"open": Exp(1), "closed": Exp(2)}, discipline="ps")
    loop = ("a", "closed")
    network = Network(
        {"a": station}, {("a", "open"): dq.Poisson(0.5)}, {loop: {loop: 1}}, population={loop: 2}
    )
    close(simulate(network, customers=200_000, rng=5), None, "mean_sojourn", 3 / 0.5)


def test_bursty_arrivals_agree_with_the_exact_queue():
    arrivals = dq.processes.MAP([[-1.1, 0.1], [0.1, -0.3]], [[1.0, 0], [0, 0.2]])
    frame = simulate(Network({"a": Station(Exp(1))}, {"a": arrivals}), customers=400_000, rng=6)
    close(frame, "a", "mean_wait", dq.wait(dq.Queue(arrivals, Exp(1))).mean)


@pytest.mark.parametrize("discipline", ["fcfs", "ps", "plcfs"])
def test_ties_are_not_waits(discipline):
    station = Station(dq.Deterministic(0.1), discipline=discipline)
    stations = {"first": Station(dq.Deterministic(0.1), 2), "a": station}
    network = Network(stations, routing={"first": {"a": 1}, "a": {"first": 1}}, population={"a": 1})
    close(simulate(network, customers=100_000, rng=1), "a", "p_wait", 0)


def test_workers_do_not_change_the_frame():
    options = {"customers": 50_000, "quantiles": [0.5], "rng": 7}
    with ThreadPoolExecutor(3) as executor:
        far = simulate(lu_kumar(0.3), executor=executor, **options)
    assert far.equals(simulate(lu_kumar(0.3), threads=1, **options))


def test_precision():
    row = simulate(single(Exp(1), 0.7), precision=0.02, rng=8).row(0, named=True)
    assert row["high"] - row["low"] <= 0.04 * row["estimate"]


@pytest.mark.parametrize("network", [lu_kumar(), rybko_stolyar()])
def test_growth_below_full_load(network):
    assert network.open_loads.max() < 1
    with pytest.warns(dq.AccuracyWarning, match="'a', 'b' keep growing"):
        frame = simulate(network, customers=20_000, rng=9)
    assert frame["estimate"][-1] == math.inf
    assert paths(network, [50_000], rng=9)["customers"].sum() > 3000


def test_heavy_traffic_is_not_growth():
    frame = simulate(single(Exp(1), 0.97), customers=2_000_000, rng=10)
    close(frame, "a", "utilization", 0.97)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 2), st.integers(0, 1000))
def test_a_population_is_conserved(up, seed):
    start = {"up": up, "shop": 2 - up}
    frame = paths(repair_shop(), np.arange(50), start=start, rng=seed)
    assert frame["customers"][:2].to_list() == [up, 2 - up]
    assert set(frame.group_by("time").agg(pl.sum("customers"))["customers"]) == {2}


def test_a_deterministic_path():
    network = Network({"a": Station(dq.Deterministic(1))}, {"a": dq.Deterministic(10)})
    frame = paths(network, [0, 1.5, 5, 10.5], start={"a": 3})
    assert frame["customers"].to_list() == [3, 2, 0, 1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate(single(Exp(1), 2)), "station 'a'"),
        (lambda: simulate(repair_shop(), customers=0), "customers"),
        (lambda: paths(repair_shop(), [2, 1]), "rising"),
        (lambda: paths(repair_shop(), [1e30]), "End sooner"),
        (lambda: paths(repair_shop(), [1], start={"x": 1}), "'x'"),
        (lambda: paths(repair_shop(), [1], start={"up": 1}), "all or none"),
        (lambda: paths(single(Exp(1), 100), [1e5]), "were present"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(dq.InputError, match=message):
        call()
