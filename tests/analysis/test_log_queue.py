import logging
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import diffq as dq
from diffq.analysis._logs import stretches
from diffq.analysis._logs.blocks import blocks_of

LOGS = Path(__file__).parents[1] / "tables" / "logs"
DAY = 86_400


def steady(seed, size=3000, mean=4.0):
    rng = np.random.default_rng(seed)
    return {"arrival": rng.exponential(size=size).cumsum(), "service": rng.exponential(mean, size)}


def replayed(log, servers, faster=1.0):
    return dq.replay(log["arrival"] / faster, log["service"], servers)["wait"].to_numpy()


def figures(queue, **options):
    return {row["metric"]: row for row in dq.simulate(queue, **options).iter_rows(named=True)}


def test_the_figures_are_those_of_the_replay():
    log = steady(1)
    queue, waits = dq.Queue.from_log(log, 7, growth=0.3), replayed(log, 7, faster=1.3)
    found = figures(queue, at=[1], quantiles=[0.95])
    expected = {"mean_wait": waits.mean(), "wait_tail": np.mean(waits > 1)}
    expected["wait_quantile"] = np.quantile(waits, 0.95, method="inverted_cdf")
    expected["mean_sojourn"] = np.mean(waits + log["service"])
    for metric, value in expected.items():
        assert found[metric]["estimate"] == pytest.approx(value)
        assert found[metric]["low"] < value < found[metric]["high"]
    wait = dq.wait(queue)
    assert (wait.method, wait.ppf(0.95)) == ("replay", pytest.approx(expected["wait_quantile"]))
    assert wait.ppf(1) == pytest.approx(waits.max())
    assert wait.typical_range == (found["mean_wait"]["low"], found["mean_wait"]["high"])


@pytest.mark.parametrize("longest", [stretches.MOST_REPLAYED, 100])
def test_the_range_holds_other_stretches_and_is_no_wider_than_that_needs(monkeypatch, longest):
    monkeypatch.setattr(stretches, "MOST_REPLAYED", longest)
    others = np.array([replayed(steady(seed), 6).mean() for seed in range(100, 200)])
    ranges = np.array([dq.wait(dq.Queue.from_log(steady(s), 6)).typical_range for s in range(12)])
    assert np.mean((ranges[:, :1] < others) & (others < ranges[:, 1:])) > 0.8
    needed = np.exp(2 * 1.645 * np.sqrt(2) * np.log(others).std())
    assert np.median(ranges[:, 1] / ranges[:, 0]) < 1.5 * needed


@pytest.mark.parametrize("cycle", [DAY, 500.0])
def test_blocks_keep_the_phase_of_the_cycle(cycle):
    rng = np.random.default_rng(2)
    arrivals = np.sort(cycle * (rng.integers(0, 9, 4000) + rng.uniform(0, 1 / 3, 4000)))
    arrivals -= arrivals[0]
    blocks = blocks_of(arrivals, arrivals[-1] + 1)
    assert blocks.cycle == pytest.approx(cycle, rel=0.005)
    drawn = [blocks.stretch(arrivals, rng) for _ in range(200)]
    assert all(np.mean((when / cycle + 0.05) % 1 < 0.43) > 0.99 for _, when in drawn)
    days = np.concatenate([arrivals[who] // cycle for who, _ in drawn]).astype(int)
    assert np.bincount(days) / 200 == pytest.approx(4000 / 9, rel=0.3)


def test_a_frame_of_unix_times_is_not_taken_for_seconds():
    log = pl.DataFrame(steady(1, 500))
    stamped = log.with_columns(1.9e12 + 1000 * pl.col("arrival"))
    loads = [dq.Queue.from_log(each).load for each in (log, stamped)]
    assert loads[0] == pytest.approx(loads[1])


def test_steady_traffic_has_no_cycle():
    assert all(blocks_of(steady(seed)["arrival"], 3000).cycle is None for seed in range(10))


def test_any_workers_give_one_result():
    queue = dq.Queue.from_log(steady(3, 500), 6)
    with ThreadPoolExecutor(3) as executor:
        assert dq.simulate(queue, executor=executor).equals(dq.simulate(queue, threads=1))


@pytest.mark.parametrize("drifting", ["arrival", "service"])
def test_a_drifting_load_is_warned_of(drifting):
    log = steady(4)
    log[drifting] = log[drifting] * np.linspace(1, 1.6, 3000)
    with pytest.warns(dq.AccuracyWarning, match="drifts"):
        dq.simulate(dq.Queue.from_log(log, 9))


def doubted(file, servers=1):
    with pytest.warns(dq.AccuracyWarning) as caught:
        frame = dq.compare(dq.Queue.from_log(LOGS / file, servers))
    means = frame.filter(metric="mean_wait").select("method", "value")
    return dict(means.iter_rows()), " ".join(str(each.message) for each in caught)


def test_an_overloaded_log_is_replayed_with_a_warning():
    means, doubts = doubted("overload.csv")
    assert means == {"replay": 3}
    assert "at least 4 servers" in doubts


def test_the_logs_own_waits_stand_beside_the_replay():
    means, doubts = doubted("with_waits.csv")
    assert (means["replay"], means["observed"]) == (0, 50)
    assert "disagree" in doubts


def test_a_minutes_wait_before_a_days_work_is_not_said_to_agree_with_none():
    log = {"arrival": np.arange(200) * 2e5, "service": [86_400] * 200, "wait": [60] * 200}
    with pytest.warns(dq.AccuracyWarning, match="disagree"):
        assert dq.wait(dq.Queue.from_log(log)).mean == 0


def test_those_who_left_leave_again():
    means, doubts = doubted("abandoned.csv")
    assert (means["replay"], means["observed"]) == (2.5, 2.5)
    assert "disagree" not in doubts


@pytest.mark.parametrize("servers", [3, 7])
def test_a_log_with_abandons_predicts_other_servers(caplog, servers):
    caplog.set_level(logging.INFO, logger="diffq")
    centre = dq.Queue(dq.Poisson(1), dq.Exponential(5), 5, patience=dq.Gamma(4, scv=0.3))
    log = dq.trace(centre, 20_000, rng=5)
    log = log.with_columns(pl.col("service") * ~pl.col("abandoned")).drop("departure", "blocked")
    found = figures(dq.Queue.from_log(log, servers))
    exact = dq.wait(replace(centre, servers=servers))
    assert found["p_abandon"]["estimate"] == pytest.approx(exact.p_abandon, rel=0.12)
    assert found["mean_wait"]["estimate"] == pytest.approx(exact.mean, rel=0.1)
    assert "on the 5 servers it had" in caplog.text


def test_observed_arrivals_draw_their_service_times():
    queue = dq.Queue(dq.processes.Observed(np.arange(2000.0)), dq.Exponential(0.7))
    exact = dq.wait(dq.Queue(dq.Deterministic(1), dq.Exponential(0.7)))
    wait = dq.wait(queue)
    assert (wait.method, wait.mean) == ("replay", pytest.approx(exact.mean, rel=0.05))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda log: dq.Queue.from_log(log, growth=-1), "growth"),
        (lambda log: dq.Queue.from_log(log, {"start": [0], "servers": [1]}), "replay"),
        (lambda log: dq.Queue.from_log(log, arrival_colum="t"), "not an option"),
        (lambda log: dq.simulate(dq.Queue.from_log(log), customers=100), "no effect"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(dq.InputError, match=cause):
        call(steady(6, 200))


def test_rounded_times_do_not_make_a_log_disagree_with_its_replay(caplog):
    rng = np.random.default_rng(2)
    rows = dq.replay(np.sort(rng.uniform(0, 60_000, 2000)), rng.exponential(180, 2000), 7)
    log = {name: rows[name].round() for name in ("arrival", "service", "wait")}
    with warnings.catch_warnings(), caplog.at_level("INFO", "diffq"):
        warnings.filterwarnings("error", ".*disagree")
        dq.wait(dq.Queue.from_log(log, servers=10))
    assert "on the 7 servers it had" in caplog.text
