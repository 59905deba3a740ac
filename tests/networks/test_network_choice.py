"""`analyze` is right, or it warns, where the formulas are known to fail."""

import math
from itertools import pairwise

import pytest

import diffq as dq
from diffq.networks import Network, Station, analyze, end_to_end

D, M = dq.Deterministic, dq.Exponential


def line(arrivals, *stations):
    named = {str(i): station for i, station in enumerate(stations)}
    return Network(named, {"0": arrivals}, {a: {b: 1} for a, b in pairwise(named)})


def after_priorities():
    classes = {"high": M(1.2), "low": M(0.4)}
    return Network(
        {"first": Station(classes, discipline="preemptive-priority"), "next": Station(D(1.2))},
        {("first", name): dq.Poisson(0.5) for name in classes},
        {("first", "low"): {"next": 1}},
    )


def constant_loop():
    stations = dict.fromkeys("ab", Station(D(1)))
    return Network(stations, routing={"a": {"b": 1}, "b": {"a": 1}}, population={"a": 3})


def test_nobody_waits_after_the_first_of_equal_constant_stations():
    network = line(dq.Poisson(1), *[Station(D(0.9))] * 4)
    frame = analyze(network)
    assert frame["mean_wait"].to_list() == pytest.approx([0.81 / 0.2, 0, 0, 0], abs=1e-9)
    assert frame["method"].to_list() == ["robust", *["simulation"] * 3]
    assert end_to_end(network).select("mean_wait", "method").row(0) == (
        pytest.approx(4.05),
        "simulation",
    )


def test_a_closed_loop_of_constant_stations_never_rests():
    frame = analyze(constant_loop())
    assert frame["arrival_rate"].to_list() == pytest.approx([1, 1], rel=1e-3)
    assert frame["mean_wait"].sum() == pytest.approx(1, rel=1e-3)


def test_a_station_after_priorities_meets_a_replay():
    network = after_priorities()
    first = dq.Queue(
        dq.Poisson(1), dq.Mixture([0.5, 0.5], [M(1.2), M(0.4)]), discipline="preemptive-priority"
    )
    run = dq.trace(first, 10**6, rng=1)
    times = run.filter(run["class"] == 1)["departure"].sort()
    frame = analyze(network, by_class=True)
    assert frame["mean_wait"][:2].to_list() == pytest.approx(
        dq.sojourn(first)["mean_wait"].to_list()
    )
    assert frame["mean_wait"][2] == pytest.approx(
        dq.replay(times, D(1.2).sample(len(times)))["wait"].mean(), rel=0.06
    )
    assert frame.equals(analyze(after_priorities(), by_class=True))


@pytest.mark.parametrize(
    ("network", "method", "reason"),
    [
        (line(dq.Poisson(1), *[Station(D(0.9))] * 2), "robust", "'1', which has smooth service"),
        (line(D(1), Station(D(25), 30), Station(M(25), 30)), "robust", "more than 8 servers"),
        (after_priorities(), "robust", "follows 'first', which has several classes"),
        (
            line(dq.Poisson(1), Station(dq.LogNormal(0.7, scv=20)), Station(M(0.7))),
            "robust",
            "rare",
        ),
        (line(dq.Gamma(1, scv=8), *[Station(M(0.6))] * 8, Station(M(0.9))), "qna", "robust"),
        (constant_loop(), "exponential-approximation", "variability of service at 'a'"),
    ],
)
def test_a_formula_by_name_warns_off_its_ground(network, method, reason):
    with pytest.warns(dq.AccuracyWarning, match=reason):
        assert set(analyze(network, method)["method"]) == {method}


def test_formulas_answer_on_their_ground():
    busy = line(dq.Gamma(1, scv=8), *[Station(M(0.8))] * 8, Station(M(0.9)))
    mild = line(dq.Gamma(1, scv=2), *[Station(M(0.6))] * 8, Station(M(0.9)))
    assert set(analyze(mild)["method"]) == {"robust"}
    burke = line(dq.Poisson(1), Station(dq.Gamma(50, scv=9), math.inf), Station(D(0.2)))
    assert set(analyze(busy)["method"]) == set(analyze(burke)["method"]) == {"robust"}
    assert analyze(burke)["mean_wait"][1] == pytest.approx(0.025)


def test_a_network_too_slow_to_simulate_warns():
    with pytest.warns(dq.AccuracyWarning, match="settles too slowly"):
        analyze(line(dq.Poisson(1), *[Station(D(0.9999))] * 2))


@pytest.mark.parametrize(
    ("inside", "outside", "reason"),
    [
        (Station(dq.LogNormal(0.9, scv=4)), Station(dq.LogNormal(0.9, scv=4.2)), "rare long"),
        # A lognormal law with this scv has a skewness of 7.07.
        (
            Station(dq.fit(dq.Moments(0.9, scv=2, skewness=7))),
            Station(dq.fit(dq.Moments(0.9, scv=2, skewness=9))),
            "rare long",
        ),
        (Station(M(7.6), 8), Station(M(8.6), 9), "more than 8"),
        (Station(dq.Gamma(0.9, scv=0.41)), Station(dq.Gamma(0.9, scv=0.39)), "smooth service"),
        (Station(M(0.51)), Station(M(0.49)), "lightly loaded"),
    ],
)
def test_the_ground_ends_where_the_docs_say(inside, outside, reason):
    first = dq.Gamma(1, scv=2), Station(M(0.3))
    assert set(analyze(line(*first, inside), "robust")["method"]) == {"robust"}
    with pytest.warns(dq.AccuracyWarning, match=reason):
        analyze(line(*first, outside), "robust")


def test_customers_who_keep_returning_wait_as_for_one_long_service():
    """A geometric sum of exponential times is exponential, so the line is that of D/M/1."""
    loop = Network({"a": Station(M(0.055))}, {"a": D(1)}, {"a": {"a": 0.9}})
    truth = dq.wait(dq.Queue(D(1), M(0.55))).mean
    assert end_to_end(loop)["mean_wait"][0] == pytest.approx(truth, rel=0.05)
    with pytest.warns(dq.AccuracyWarning, match="sees 90% of its customers again"):
        analyze(loop, "robust")


def test_a_half_idle_station_feels_the_pattern_that_extreme_laws_leave():
    network = line(D(1), Station(dq.Gamma(0.7, scv=4)), Station(M(0.52)))
    assert analyze(network)["method"].to_list() == ["robust", "simulation"]


def test_clockwork_is_stable_at_full_load():
    alone = analyze(line(D(0.1), Station(D(0.3), 3)))
    assert alone.select("utilization", "mean_wait").row(0) == pytest.approx((1, 0))
    frame = analyze(line(D(6), Station(D(30), 5), Station(D(6)), Station(M(3))))
    last = dq.wait(dq.Queue(D(6), M(3))).mean
    assert frame["mean_wait"].to_list() == pytest.approx([0, 0, last], rel=0.05)


@pytest.mark.parametrize(
    "network",
    [
        line(D(1), Station(M(0.3)), Station(D(1))),
        line(dq.Poisson(1), Station(D(1))),
        Network(
            {"a": Station(D(1)), "b": Station(D(2))},
            arrivals={"a": D(1)},
            routing={"a": {"b": 0.5}},
        ),
    ],
)
def test_any_chance_makes_full_load_unstable(network):
    with pytest.raises(dq.UnstableError):
        analyze(network)
