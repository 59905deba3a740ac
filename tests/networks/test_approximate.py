import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diffq as dq
from diffq.networks import Network, Station
from diffq.networks._approximate import obstacle, qna, robust
from diffq.processes import MMPP, Batch

both = pytest.mark.parametrize("method", [qna, robust])
BURSTS = MMPP([[-0.02, 0.02], [0.02, -0.02]], [0.4, 1.6])


def line(arrivals, *stations):
    named = {str(i): station for i, station in enumerate(stations)}
    return Network(named, {"0": arrivals}, {a: {b: 1} for a, b in pairwise(named)})


@both
@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_jackson_networks_are_exact(method, seed):
    rng, names = np.random.default_rng(seed), "abcd"
    matrix, outside = rng.dirichlet(np.ones(5), 4)[:, :4], np.array([1.0, 0.5, 0, 0])
    rates = np.linalg.solve(np.eye(4) - matrix.T, outside)
    servers = rng.integers(1, 5, 4)
    loads = rng.uniform(0.1, 0.98, 4) * servers
    means = loads / rates
    network = Network(
        {a: Station(dq.Exponential(means[i]), int(servers[i])) for i, a in enumerate(names)},
        {"a": dq.Poisson(1.0), "b": dq.Exponential(2.0)},
        {a: dict(zip(names, matrix[i], strict=True)) for i, a in enumerate(names)},
    )
    assert method(network) == pytest.approx(dq.erlang_c(servers, loads) * means / (servers - loads))


@both
@pytest.mark.parametrize("first", [{"servers": math.inf}, {"discipline": "ps"}])
def test_symmetric_stations_keep_poisson_arrivals(method, first):
    network = line(
        dq.Poisson(1), Station(dq.Gamma(0.5, scv=5), **first), Station(dq.Exponential(0.8))
    )
    assert method(network) == pytest.approx([0 if "servers" in first else 0.5, 3.2])


@both
def test_immediate_feedback_is_one_long_service(method):
    network = Network(
        {"a": Station(dq.Deterministic(0.4))}, {"a": dq.Poisson(1)}, {"a": {"a": 0.5}}
    )
    # The geometric sum has mean 0.8 and scv 0.5. Pollaczek-Khinchine gives 2.4, over two visits.
    assert method(network) == pytest.approx([1.2], rel=1e-3)


@both
@pytest.mark.parametrize(
    ("discipline", "expected"),
    [
        ("fcfs", [0.9 / 0.3] * 2),
        ("ps", [0.7 / 0.3, 1.4 / 0.3]),
        ("priority", [0.9 / 0.7, 0.9 / 0.21]),
        ("preemptive-priority", [0.3 / 0.7, 0.9 / 0.21 + 0.6 / 0.7]),
    ],
)
def test_classes_meet_the_formulas_of_one_server(method, discipline, expected):
    laws = {"high": dq.Exponential(1), "low": dq.Gamma(2, scv=0.5)}
    arrivals = {("a", "high"): dq.Poisson(0.3), ("a", "low"): dq.Poisson(0.2)}
    network = Network({"a": Station(laws, discipline=discipline)}, arrivals)
    assert method(network) == pytest.approx(expected)


@pytest.mark.parametrize("arrivals", [dq.LogNormal(1, scv=6), dq.Moments(1, scv=3), BURSTS])
def test_a_station_fed_from_outside_is_solved_alone(arrivals):
    service = dq.Erlang(1.5, phases=2)
    network = line(arrivals, Station(service, 2), Station(dq.Exponential(0.5)))
    assert robust(network)[0] == dq.wait(dq.Queue(arrivals, service, 2)).mean


@pytest.mark.parametrize(
    ("arrivals", "tolerance"),
    [(dq.Deterministic(1), 0.01), (dq.Gamma(1, scv=6), 0.01), (BURSTS, 0.15)],
)
def test_an_instant_station_changes_nothing(arrivals, tolerance):
    last = dq.Exponential(0.95)
    network = line(arrivals, Station(dq.Exponential(1e-6)), Station(last))
    assert robust(network)[1] == pytest.approx(
        dq.wait(dq.Queue(arrivals, last)).mean, rel=tolerance
    )


@pytest.mark.parametrize("gap", [dq.Deterministic(1), dq.Gamma(1, scv=8)])
def test_a_bottleneck_feels_the_outside_arrivals(gap):
    laws, rng, size = (
        [*[dq.Exponential(0.6)] * 8, dq.Exponential(0.9)],
        np.random.default_rng(5),
        10**6,
    )
    times = gap.sample(size, rng).cumsum()
    for law in laws:
        trace = dq.replay(times, law.sample(size, rng))
        times = trace["departure"].to_numpy()
    network, simulated = line(gap, *map(Station, laws)), trace["wait"].mean()
    assert robust(network)[-1] == pytest.approx(simulated, rel=0.15)
    assert qna(network)[-1] != pytest.approx(simulated, rel=0.4)


def test_qna_by_hand():
    network = line(
        dq.Moments(1, scv=4), Station(dq.Moments(0.5, scv=2)), Station(dq.Exponential(0.8))
    )
    departures = 0.25 * 2 + 0.75 * 4
    assert qna(network) == pytest.approx([0.5 * 3, 3.2 * (departures + 1) / 2])


def test_qna_merges_by_hand():
    # Two equal streams at a utilization of 0.5 have the weight 1 / (1 + 4 × 0.5² × (2 − 1)) = ½.
    station = Station({"x": dq.Exponential(0.25), "y": dq.Exponential(0.25)})
    network = Network({"a": station}, {("a", name): dq.Moments(1, scv=9) for name in "xy"})
    merged = 0.5 * 9 + 0.5
    assert qna(network) == pytest.approx([0.25 * (merged + 1) / 2] * 2)


def test_qna_smooths_and_splits_by_hand():
    stations = {"a": Station(dq.Deterministic(1.6), 2), "b": Station(dq.Exponential(1.2))}
    network = Network(stations, {"a": dq.Poisson(1)}, {"a": {"b": 0.5}})
    split = 0.5 * (1 + 0.8**2 * (0.2 - 1) / math.sqrt(2)) + 0.5
    kraemer = math.exp(-2 * 0.4 * (1 - split) ** 2 / (3 * 0.6 * (split + 1)))
    assert qna(network)[1] == pytest.approx(1.8 * (split + 1) / 2 * kraemer)


@both
def test_the_unit_of_time_does_not_matter(method):
    def network(unit):
        laws = dq.Gamma(1.2 * unit, scv=3), dq.Moments(0.7 * unit, scv=0.3)
        return Network(
            {"a": Station(laws[0], 2), "b": Station(laws[1]), "unused": Station(laws[1])},
            {"a": BURSTS.scaled(unit)},
            {"a": {"b": 0.9}, "b": {"a": 0.25}},
        )

    assert method(network(1e4)) == pytest.approx(1e4 * method(network(1)), rel=1e-3)
    assert method(network(1))[2] == 0


def test_nobody_waits_in_clockwork():
    stations = [Station(dq.Deterministic(mean)) for mean in (0.5, 0.7, 0.95)]
    assert robust(line(dq.Deterministic(1), *stations)) == pytest.approx([0, 0, 0], abs=0.01)


@both
def test_refusals(method):
    station, fast, slow = Station(dq.Exponential(0.5)), dq.Exponential(0.01), dq.Exponential(0.6)
    lu_kumar = Network(
        {
            "a": Station({"4": slow, "1": fast}, discipline="priority"),
            "b": Station({"2": slow, "3": fast}, discipline="priority"),
        },
        {("a", "1"): dq.Poisson(1)},
        {a: {b: 1} for a, b in pairwise(zip("abba", "1234", strict=True))},
    )
    for reason, network in {
        "open network": Network({"a": station}, routing={"a": {"a": 1}}, population={"a": 2}),
        "finite variance": line(dq.Poisson(1), Station(dq.Pareto(0.5, shape=1.5))),
        "renewal or MAP": line(Batch(dq.Erlang(4, phases=2), dq.Deterministic(2)), station),
        "stable": lu_kumar,
    }.items():
        assert reason in obstacle(network)
        with pytest.raises(dq.InputError, match=reason):
            method(network)
    with pytest.raises(dq.UnstableError, match="'0'"):
        method(line(dq.Poisson(3), station))
