import logging

import numpy as np
import polars as pl
import pytest

import diffq as dq
from diffq.analysis._compare_log import run_variance_ratio

SIZE = 20_000


@pytest.fixture
def notes(caplog):
    caplog.set_level(logging.INFO, logger="diffq")
    return caplog


def log_of(gaps, service):
    return pl.DataFrame({"arrival": np.cumsum(gaps), "service": service})


def test_the_replay_is_the_reference():
    log = pl.DataFrame({"arrival": [30.0, 0, 1, 2], "service": [2.0] * 4})  # waits: 0, 0, 1, 2
    with pytest.warns(dq.AccuracyWarning, match="too short"):
        frame = dq.compare_log(log, 1, at=[1], quantiles=[0.75])
    replayed = frame.filter(method="replay", kind="simulation")
    assert replayed["value"].to_list() == [0.75, 0.5, 0.25, 1.0]
    assert set(frame["kind"]) == {"simulation", "approximation"}
    row = frame.filter(method="allen-cunneen", metric="mean_wait").row(0, named=True)
    expected = 0.2 / 0.8 * 2 * (np.var([1, 1, 28]) / 100) / 2
    assert (row["value"], row["rel_error"]) == pytest.approx((expected, expected / 0.75 - 1))


@pytest.mark.parametrize("scv", [0.1, 1, 8])
@pytest.mark.parametrize("servers", [1, 40])
def test_independent_input_is_not_called_bursty_however_variable(notes, scv, servers):
    rng = np.random.default_rng(1)
    gap, service = dq.LogNormal(1, scv=scv), dq.LogNormal(0.8 * servers, scv=scv)
    dq.compare_log(log_of(gap.sample(SIZE, rng=rng), service.sample(SIZE, rng=rng)), servers)
    assert "20,000 customers" in notes.text
    assert "burstier" not in notes.text


@pytest.mark.parametrize("drifting", ["gaps", "service"])
def test_a_drifting_mean_is_called_bursty(notes, drifting):
    rng = np.random.default_rng(2)
    times = {"gaps": rng.exponential(1, SIZE), "service": rng.exponential(8, SIZE)}
    times[drifting] *= 1 + 0.3 * np.sin(np.arange(SIZE) / 300)
    frame = dq.compare_log(log_of(**times), 10)
    assert "burstier" in notes.text
    assert frame.filter(method="allen-cunneen", metric="mean_wait")["rel_error"].item() < -0.5


def test_clockwork_neither_waits_nor_is_bursty(notes):
    frame = dq.compare_log(log_of(np.full(SIZE, 0.1), np.full(SIZE, 0.05)), 1)
    assert frame.filter(method="replay")["value"].to_list() == [0, 0]
    assert "burstier" not in notes.text


def test_values_repeated_k_times_have_index_k():
    values = np.repeat(np.random.default_rng(3).normal(size=SIZE), 5)
    standard_error = 5 * np.sqrt(2 / (values.size // 50))
    assert run_variance_ratio(values, 50) == pytest.approx(5, abs=4 * standard_error)


@pytest.mark.parametrize(
    ("gaps", "service", "message"),
    [
        ([1.0], [1.0], "no arrival rate"),
        ([0.0, 0.0], [1.0, 1.0], "no arrival rate"),
        ([1.0, 1.0], [0.0, 0.0], "every service time"),
    ],
)
def test_a_log_without_a_steady_state_is_refused(gaps, service, message):
    with pytest.raises(dq.InputError, match=message):
        dq.compare_log(log_of(gaps, service), 1)


def test_bursty_stands_beside_the_replay_on_every_metric():
    rng = np.random.default_rng(4)
    gaps = rng.exponential(1 + 0.3 * np.sin(np.arange(SIZE) / 300))
    frame = dq.compare_log(log_of(gaps, rng.exponential(8, SIZE)), 10, at=[5], quantiles=[0.9])
    errors = frame.filter(method="bursty")["rel_error"]
    assert errors.len() == 4
    assert errors.is_between(-0.5, 1).all()


@pytest.mark.parametrize(
    "log",
    [
        "log.csv",
        pl.DataFrame({"arrival": [1.0, 2.0]}),
        pl.DataFrame({"arrival": [1.0, None], "service": [1.0, 1.0]}),
        pl.DataFrame({"arrival": [1.0, 2.0], "service": ["a", "b"]}),
        pl.DataFrame(schema={"arrival": pl.Float64, "service": pl.Float64}),
    ],
)
def test_what_is_not_a_log_is_refused(log):
    with pytest.raises(dq.InputError, match=r"arrival|service"):
        dq.compare_log(log, 1)
