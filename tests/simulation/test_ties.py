"""One rule in every engine: what ends at the instant of an arrival ends first."""

import math

import pytest

import diffq as dq
from diffq.networks import Network, Station


@pytest.mark.parametrize(
    ("gap", "until", "count"), [(0.1, 24, 240), (0.7, 7e4, 10**5), (0.3, 0.9, 3)]
)
def test_an_arrival_that_is_due_at_the_end_counts(gap, until, count):
    times = dq.processes.Renewal(dq.Deterministic(gap)).times(until)
    assert (len(times), times[-1]) == (count, pytest.approx(until, rel=1e-15))


@pytest.mark.parametrize("discipline", ["fcfs", "lcfs", "ps", "srpt"])
@pytest.mark.parametrize("servers", [3, 70])
def test_constant_times_at_full_load_never_wait(servers, discipline):
    gap, service = dq.Deterministic(0.1), dq.Deterministic(servers / 10)
    queue = dq.Queue(gap, service, servers, discipline=discipline)
    assert dq.trace(queue, 20_000)["wait"].max() == 0
    frame = dq.simulate(queue, customers=1e4, at=[0], rng=1).head(3)
    assert frame.select("estimate", "high").to_numpy().max() == 0


@pytest.mark.parametrize("unit", [1.0, 0.1, 0.7])
def test_a_freed_server_chooses_before_the_arrival_of_that_instant_joins(unit):
    """In each cycle, `first` is served from 0 to 2, `second` comes at 1, and `urgent` at 2."""
    one, two, cycle = (dq.Deterministic(t * unit) for t in (1, 2, 8))
    stations = {
        "a": Station({"urgent": one, "first": two, "second": one}, discipline="priority"),
        "short": Station(one, math.inf),
        "long": Station(two, math.inf),
    }
    network = Network(
        stations,
        arrivals={("a", "first"): cycle, "short": cycle, "long": cycle},
        routing={"short": {("a", "second"): 1}, "long": {("a", "urgent"): 1}},
    )
    frame = dq.networks.simulate(network, customers=2e4, by_class=True, rng=1)
    waits = frame.filter(station="a", metric="mean_wait").drop_nulls("class")["estimate"]
    assert waits.to_list() == pytest.approx([unit, 0, unit])
