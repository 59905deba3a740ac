import math
import os
import subprocess
import sys
import warnings

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import diffq as dq

MM1 = dq.Queue(dq.Poisson(0.8), dq.Exponential(1))


def within_errors(frame, truths, errors=4):
    assert frame.height == len(truths)
    for row, truth in zip(frame.iter_rows(named=True), truths, strict=True):
        assert abs(row["estimate"] - truth) <= min(errors * row["std_error"], 0.08 * truth), row
        assert row["low"] <= row["estimate"] <= row["high"]


def test_every_metric_of_mm1():
    frame = dq.simulate(MM1, customers=4e6, at=10, quantiles=[0.1, 0.95], rng=1)
    assert frame.columns == ["metric", "at", "estimate", "std_error", "low", "high"]
    within_errors(frame, [4, 0.8, 0.8 * math.exp(-2), 0, 5 * math.log(16), 5, 3.2, 0.8])


@pytest.mark.parametrize(
    ("queue", "truth"),
    [
        (dq.Queue(dq.Poisson(0.7), dq.LogNormal(1, scv=2)), 0.7 * 3 / 0.6),
        (dq.Queue(dq.Poisson(0.3), dq.Discrete([1, 11], [0.9, 0.1])), 0.3 * 13 / 0.8),
        (dq.Queue(dq.Poisson(1.5), dq.Exponential(1), 2), 0.75**2 / (1 - 0.75**2)),
        (dq.Queue(dq.Poisson(487), dq.Exponential(1), 500), 0.4464745 / 13),
    ],
)
def test_mean_wait_matches_closed_forms(queue, truth):
    within_errors(dq.simulate(queue, customers=4e6, rng=2).head(1), [truth])


def test_intervals_cover():
    runs = pl.concat(dq.simulate(MM1, customers=1e5, rng=seed).head(1) for seed in range(300))
    assert 0.92 <= ((runs["low"] <= 4) & (runs["high"] >= 4)).mean() <= 0.98


def test_one_seed_gives_one_frame():
    options = {"customers": 1e6, "quantiles": [0.9], "at": [1]}
    one = dq.simulate(MM1, rng=7, threads=1, **options)
    assert one.equals(dq.simulate(MM1, rng=np.random.SeedSequence(7), threads=3, **options))
    assert not one.equals(dq.simulate(MM1, rng=8, **options))


def test_a_processor_without_wide_vectors_gives_the_same_frame(tmp_path):
    script = (
        "import diffq as dq; queue = dq.Queue(dq.Poisson(28), dq.Exponential(1), 30);"
        "print(dq.simulate(queue, customers=1e5, rng=1).rows())"
    )
    plain = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", script], env=plain, text=True)
    here = dq.simulate(dq.Queue(dq.Poisson(28), dq.Exponential(1), 30), customers=1e5, rng=1)
    assert printed.strip() == str(here.rows())


def test_precision_is_reached_or_warned_of():
    row = dq.simulate(MM1, precision=0.003, rng=1).row(0, named=True)
    assert row["high"] - row["estimate"] <= 0.003 * row["estimate"]
    with pytest.warns(dq.AccuracyWarning, match="did not reach"):
        dq.simulate(MM1, precision=1e-6, customers=1e5, rng=1)


@pytest.mark.parametrize("servers", [1, 3, 40, math.inf])
def test_deterministic_queue_never_waits(servers):
    queue = dq.Queue(dq.Deterministic(0.1), dq.Deterministic(0.0999 * min(servers, 50)), servers)
    frame = dq.simulate(queue, precision=0.01, quantiles=[0.99], rng=1)
    assert frame["estimate"].head(3).to_list() == [0, 0, 0]


def test_a_tie_is_no_wait_in_any_unit():
    # A walk with steps +1 and -1 at odds 1 to 3: the wait is geometric with ratio 1/3.
    queue = dq.Queue(dq.Deterministic(0.2), dq.Discrete([0.1, 0.3], [0.75, 0.25]))
    frame = dq.simulate(queue, customers=1e6, at=[0.1], quantiles=[0.8], rng=1)
    within_errors(frame.head(3), [0.05, 1 / 3, 1 / 9])
    assert frame["estimate"][3] == pytest.approx(0.1)


def test_several_queues_are_labelled_and_share_random_numbers():
    frame = dq.simulate({"a": MM1, "b": MM1}, customers=1e5, rng=np.random.default_rng(1))
    assert frame.columns[:4] == ["queue", "servers", "utilization", "metric"]
    first, second = frame.partition_by("queue", include_key=False)
    assert first.equals(second)


def test_moments_say_which_law_stands_in(caplog):
    dq.simulate(dq.Queue(dq.Moments(2, scv=1.5), dq.Exponential(1)), customers=1e4, rng=1)
    assert "Gamma(mean=2.0, scv=1.5)" in caplog.text


def test_ctrl_c_stops_a_run_of_days():
    script = (
        "import os, signal, threading, diffq as dq;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "queue = dq.Queue(dq.Poisson(0.8), dq.Exponential(1));"
        "dq.simulate(queue, customers=1e5);"
        "threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start();"
        "dq.simulate(queue, customers=1e14)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert run.stderr.rstrip().endswith(b"KeyboardInterrupt")


@pytest.mark.parametrize(
    ("queue", "options", "message"),
    [
        (dq.Queue(dq.Poisson(0.5), dq.Pareto(1, shape=1.8)), {}, "is infinite"),
        (dq.Queue(dq.Poisson(0.5), dq.Pareto(1, shape=3)), {}, "too narrow"),
        (dq.Queue(dq.Poisson(0.99), dq.Exponential(1)), {}, "are few"),
        (MM1, {"at": [500]}, "above 500"),
    ],
)
def test_doubtful_results_warn(queue, options, message):
    with pytest.warns(dq.AccuracyWarning, match=message):
        dq.simulate(queue, customers=1e5, rng=1, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"customers": 0},
        {"precision": 0},
        {"at": -1},
        {"quantiles": [95]},
        {"rng": -1},
        {"threads": 0},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(dq.InputError):
        dq.simulate(MM1, **options)


def test_overload_has_no_steady_state_but_has_a_trace():
    queue = dq.Queue(dq.Poisson(15.9), dq.Exponential(1), 14)
    with pytest.raises(dq.UnstableError, match="at least 16"):
        dq.simulate(queue)
    assert dq.trace(queue, 20_000, rng=1)["wait"][-1] > 100


def test_replay_by_hand():
    frame = dq.replay([0, 0, 1, 2, 9], [4, 2, 3, 1, 1], servers=2)
    assert frame["wait"].to_list() == [0, 0, 1, 2, 0]
    assert frame["departure"].to_list() == [4, 2, 5, 5, 10]
    assert dq.replay(np.arange(999) * 0.1, np.full(999, 0.1))["wait"].max() == 0


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 9)), min_size=1), st.integers(1, 4))
def test_replay_follows_the_workload_recursion(customers, servers):
    gaps, services = np.array(customers, dtype=float).T
    work, waits = np.zeros(servers), []
    for gap, service in customers:
        work = np.sort(np.maximum(work - gap, 0))
        waits.append(work[0])
        work[0] += service
    assert dq.replay(gaps.cumsum(), services, servers)["wait"].to_list() == waits


@pytest.mark.parametrize(
    ("arrivals", "services"),
    [([1, 0], [1, 1]), ([0], [-1]), ([0, math.nan], [1, 1]), ([0], [1, 1])],
)
def test_replay_refuses_bad_customers(arrivals, services):
    with pytest.raises(dq.InputError):
        dq.replay(arrivals, services)


def test_differences_within_a_call_are_sharp():
    pair = [dq.Queue(dq.Poisson(rate), dq.Exponential(1)) for rate in (0.9, 0.901)]
    options = {"customers": 2e5, "variance_reduction": False}
    frames = [
        dq.simulate(pair, rng=seed, **options).filter(metric="mean_wait") for seed in range(9)
    ]
    means = np.array([frame["estimate"] for frame in frames])
    assert np.diff(means).std() < means[:, 0].std() / 10


def test_variance_reduction_cuts_the_error_near_capacity():
    queue = dq.Queue(dq.Poisson(9.9), dq.Exponential(1), 10)
    sharp, plain = (
        dq.simulate(queue, rng=1, variance_reduction=on).head(1) for on in (True, False)
    )
    within_errors(sharp, [dq.erlang_c(10, 9.9) / 0.1])
    assert sharp["std_error"][0] < plain["std_error"][0] / 30


def test_a_sweep_from_moments_says_once_that_laws_stand_in(caplog):
    queues = [dq.Queue(dq.Moments(2 + k, scv=1.5), dq.Moments(1, scv=2)) for k in range(5)]
    with warnings.catch_warnings(action="ignore"):
        dq.simulate(queues, customers=1e4, rng=1)
    assert caplog.text.count("stands in") == 2
