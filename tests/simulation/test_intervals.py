"""Intervals hold the truth, or the run warns, where the spread of replications misleads."""

import math
import warnings

import numpy as np
import pytest
from scipy import stats

import diffq as dq
from diffq.simulation.run import Controls, ratio

RARE_LONG = dq.HyperExponential([1 - 1e-5, 1e-5], [1, 1000])
MM1 = dq.Queue(dq.Poisson(0.8), dq.Exponential(1))


def rows(run, metric, seeds):
    """The metric's row for each seed, and whether the run warned."""
    for seed in range(seeds):
        with warnings.catch_warnings(record=True, action="always") as caught:
            row = run(seed).filter(metric=metric).row(0, named=True)
        yield row, bool(caught)


def test_the_interval_is_students_on_symmetric_totals():
    totals = 10 + np.append(np.arange(8.0), -np.arange(8.0))
    row = ratio("x", totals, np.ones(16))
    assert row.std_error == pytest.approx(stats.sem(totals))
    assert (row.low, row.high) == pytest.approx(stats.t.interval(0.95, 15, 10, stats.sem(totals)))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_interval_is_stretched_towards_the_skew(sign):
    row = ratio("x", 50 + sign * stats.expon.ppf((np.arange(16) + 0.5) / 16), np.ones(16))
    longer, shorter = [row.high - row.estimate, row.estimate - row.low][::sign]
    assert shorter == pytest.approx(stats.t.ppf(0.975, 15) * row.std_error)
    assert 1.2 * shorter < longer < 2 * shorter


def test_the_error_with_controls_is_the_jackknifes():
    rng = np.random.default_rng(1)
    control = rng.exponential(size=20) ** 2 - 2
    values = 30 + control + rng.normal(size=20) * (3 + control)
    left_out = [np.polyfit(np.delete(control, i), np.delete(values, i), 1)[1] for i in range(20)]
    whole = np.polyfit(control, values, 1)[1]
    row = ratio("x", values, np.ones(20), controls=Controls(control[None]))
    assert row.estimate == pytest.approx(whole)
    assert row.std_error == pytest.approx(math.sqrt(0.95 * np.square(left_out - whole).sum()))


@pytest.mark.parametrize("servers", [2, 3])
def test_long_jobs_that_a_run_has_not_seen_are_in_its_interval(servers):
    queue = dq.Queue(dq.Poisson(1.2 / RARE_LONG.mean), RARE_LONG, servers)
    truth = dq.wait(queue).mean
    found = list(rows(lambda seed: dq.simulate(queue, customers=5e5, rng=seed), "mean_wait", 30))
    assert sum(row["low"] <= truth <= row["high"] for row, _ in found) >= 27
    assert np.median([row["high"] for row, _ in found]) < 2.5 * truth
    assert servers == 3 or all(warned for _, warned in found)


def test_a_run_to_a_precision_waits_for_the_long_jobs():
    queue = dq.Queue(dq.Poisson(1.2 / RARE_LONG.mean), RARE_LONG, 2)
    truth = dq.wait(queue).mean
    for row, _ in rows(lambda seed: dq.simulate(queue, precision=0.2, rng=seed), "mean_wait", 3):
        assert row["estimate"] == pytest.approx(truth, rel=0.25)


def test_a_network_allows_for_long_jobs_too():
    stations = {"a": dq.networks.Station(RARE_LONG, 1)}
    network = dq.networks.Network(stations, arrivals={"a": dq.Poisson(0.5)})
    with pytest.warns(dq.AccuracyWarning, match="longest service times at 'a'"):
        frame = dq.networks.simulate(network, customers=2e4, rng=1)
    wait = 0.5 * RARE_LONG.moment(2) / (2 * (1 - 0.5 * RARE_LONG.mean))
    assert frame["high"][0] > wait
    assert frame["high"][-1] > wait + 1


def test_a_loss_system_that_never_fills_with_its_long_jobs_warns():
    queue = dq.Queue(dq.Poisson(4), dq.Pareto(1, shape=1.1), 5, capacity=5)
    found = rows(lambda seed: dq.simulate(queue, customers=1e5, rng=seed), "p_block", 1)
    ((row, warned),) = found
    assert warned
    assert row["low"] < dq.erlang_b(5, 4) < row["high"] < 1


@pytest.mark.parametrize(
    ("more", "metric", "event"),
    [
        ({"capacity": 90}, "p_block", "blocked"),
        ({"patience": dq.Uniform(90, 99)}, "p_abandon", "abandon"),
    ],
)
def test_a_loss_that_was_never_seen_is_not_ruled_out(more, metric, event):
    with pytest.warns(dq.AccuracyWarning, match=event):
        frame = dq.simulate(dq.Queue(MM1.arrivals, MM1.service, **more), customers=1e6, rng=1)
    _, _, estimate, _, low, high = frame.filter(metric=metric).row(0)
    assert estimate == low == 0
    assert 3e-6 < high < 1e-3


def test_a_rare_burst_must_come_often_enough():
    queue = dq.Queue(dq.MMPP([[-1e-5, 1e-5], [1e-1, -1e-1]], [0.5, 2]), dq.Exponential(1))
    with pytest.warns(dq.AccuracyWarning, match="are few"):
        dq.simulate(queue, customers=1e5, rng=1)


@pytest.mark.parametrize("variance_reduction", [True, False])
def test_a_quantiles_error_is_its_spread(variance_reduction):
    options = {"customers": 4e5, "quantiles": [0.95], "variance_reduction": variance_reduction}
    found = [
        row for row, _ in rows(lambda s: dq.simulate(MM1, rng=s, **options), "wait_quantile", 50)
    ]
    misses = np.array([row["estimate"] for row in found]) - 5 * math.log(16)
    spread = math.sqrt(np.mean(misses**2))
    assert 0.75 < np.mean([row["std_error"] for row in found]) / spread < 1.5
    assert sum(row["low"] <= 5 * math.log(16) <= row["high"] for row in found) >= 44
    assert (spread < 0.2) == variance_reduction


def test_the_quantiles_of_an_atom_are_exact():
    queue = dq.Queue(dq.Poisson(1), dq.Exponential(1), patience=dq.Deterministic(1.3))
    frame = dq.simulate(queue, customers=1e5, at=[1.3], quantiles=[0.9], rng=1)
    assert frame.row(2)[2:] == (0, 0, 0, 0)
    assert frame.row(3)[2:] == pytest.approx((1.3, 0, 1.3, 1.3), abs=1e-12)


@pytest.mark.parametrize(
    ("discipline", "servers"), [("fcfs", 1), ("ps", math.inf), ("lcfs", math.inf)]
)
def test_the_sojourn_is_exponential(discipline, servers):
    queue, rate = (
        dq.Queue(dq.Poisson(0.5), MM1.service, servers, discipline=discipline),
        1 - 0.5 / servers,
    )
    frame = dq.simulate(queue, customers=4e5, sojourn_at=[2], sojourn_quantiles=[0.9], rng=1).tail(
        2
    )
    assert frame["metric"].to_list() == ["sojourn_tail", "sojourn_quantile"]
    assert frame["estimate"].to_list() == pytest.approx(
        [math.exp(-2 * rate), math.log(10) / rate], rel=0.02
    )


def test_the_warm_up_leaves_no_trace_of_the_empty_start():
    queue = dq.Queue(dq.Poisson(0.9), dq.Exponential(1))
    options = {"customers": 16, "variance_reduction": False}
    found = rows(lambda seed: dq.simulate(queue, rng=seed, **options), "mean_wait", 150)
    # 2,400 independent waits, each with a standard deviation of 10.
    assert np.mean([row["estimate"] for row, _ in found]) == pytest.approx(9, abs=0.65)
