import math

import pytest

import diffq as dq
from diffq.networks import Network, Station, converge, srbm


def tandem(first, second):
    return Network({"a": first, "b": second}, {"a": dq.Poisson(0.5)}, {"a": {"b": 1}})


def test_a_jackson_network_has_its_exact_mean_numbers():
    network = Network(
        {"a": Station(dq.Exponential(0.4)), "b": Station(dq.Exponential(0.9))},
        {"a": dq.Poisson(1)},
        {"a": {"b": 0.5}, "b": {"a": 0.5, "b": 0.25}},
    )
    limit = srbm(network)
    assert limit.product_form
    assert limit.stationary_mean() == pytest.approx([0.6 / 0.4, 0.9 / 0.1])


def test_an_overloaded_network_has_an_unstable_limit():
    assert srbm(tandem(Station(dq.Exponential(1)), Station(dq.Exponential(3)))).stable is False


def test_a_lone_bottleneck_feels_the_outside_arrivals():
    network = tandem(Station(dq.Deterministic(0.3)), Station(dq.Gamma(1, scv=2)))
    frame = converge(network, utilization=[0.8, 0.9], precision=0.2, rng=1)
    limits = frame.filter(metric="mean_wait", utilization=0.9)["limit"]
    assert limits.to_list() == pytest.approx([0, (1 + 2) / 2])


def test_a_balanced_tandem_follows_the_formula_of_mm1():
    station = Station(dq.Exponential(1))
    frame = converge(tandem(station, station), utilization=[0.5, 0.7, 0.8], precision=0.05, rng=1)
    for row in frame.filter(metric="mean_wait").iter_rows(named=True):
        assert row["limit"] == pytest.approx(1)
        assert abs(row["scaled"] - row["utilization"]) < min(4 * row["std_error"], 0.08)
    assert dq.verdict(frame)["station"].to_list() == ["a", "a", "b", "b"]


@pytest.mark.parametrize(
    ("station", "reason"),
    [
        (Station(dq.Exponential(1), math.inf), "infinitely many"),
        (Station(dq.Pareto(1, shape=1.5)), "infinite variance"),
        (Station(dq.Deterministic(1), discipline="ps"), "fcfs"),
    ],
)
def test_refusals_name_the_station(station, reason):
    with pytest.raises(dq.InputError, match=f"'b'.*{reason}"):
        srbm(tandem(Station(dq.Exponential(1)), station))
